"""The grammars of text that has no standard, which the manual's page on formats writes down.

Each takes all of an object's text or refuses it. Whatever it skips or assumes goes on record with
`Source.assume`, and where two readings fit, the error names the options that choose between them.
"""
