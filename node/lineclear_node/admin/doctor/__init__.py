"""Finding out what is wrong with a station's installation, and what to do about it. It changes nothing."""
