"""Built-in markets that are plug-ins: each uses only what `bidwire` exports.

A folder's `KINDS` has the path of each of its operators, by the name that scenarios use.
"""
