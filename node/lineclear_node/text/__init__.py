"""Sentences that describe an entry, a line or an alarm. They decide nothing."""
