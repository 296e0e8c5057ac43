"""The market that makes a wholesale schedule fit the grid."""

KINDS = ("redispatch-iso",)
