"""A model whose labels mean something to a spreadsheet, to LaTeX, to matplotlib or to HTML."""

import yangbaxter as yb

LABELS = ("=1+1", r"$\bad{$", "<script>", "&%#", "_x^~", "+1", "[*]", "\u03b1\u00e9", "\u7a7a", '"')


def awkward_model():
    """One site that steps through its labels in a cycle."""
    steps = zip(LABELS, (*LABELS[1:], LABELS[0]), strict=True)
    rules = {f"{before} -> {after}": rate for rate, (before, after) in enumerate(steps, start=1)}
    return yb.load({"sites": 1, "states": list(LABELS), "rules": rules, "boundary": "closed"})
