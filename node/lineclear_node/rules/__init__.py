"""A station's state as a pure function of its register, and every rule that an entry must pass.

The daemon, a rebuild and the audit all run entries through the same `fold.apply`.
"""
