"""The Station Master's desk: the pages that his own daemon serves. It holds no rule."""
