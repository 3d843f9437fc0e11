"""Every rule of working that is not in the protocol's line table. Pure: no I/O, clock, randomness or threads.

The ledger is what a station knows. It follows from the register alone: `applying.apply` judges each entry and
adds it to the ledger, for the daemon, a rebuild and the audit alike. `why_not` adds the rules that hold only
at the moment of an act, and is the one question that the act, the status, the desk and the papers all ask.
"""
