"""What it takes to measure one of our members as its campaign does, from the raw output alone."""

import numpy as np


def raw_output_words(kind, member, model):
    """By the letter of the shares: the cut, or the stretch that they are averaged over."""
    if kind == "pier":
        return {"N V": {"at": 0, "to": member.fill_height}}
    if kind == "shear_beam":
        span = member._zones()["span"][0]
        return {"V": {"at": span.start + member.a / 4, "to": span.end - member.a / 4}}
    cuts = {"stub_column": "N", "bending_beam": "M"}
    return {cuts[kind]: {"at": model.cuts[0].point[2]}} if kind in cuts else {}


def largest_gap(measures, found, letters):
    """Between the campaign's shares and `measure`'s in the last frames, as a share of each one's largest."""
    names = [name for name in measures.shares if name[0] in letters and name.split("_")[0][1:] in ("st", "c")]
    count = len(measures.shares) - 1
    theirs, ours = (table[names].abs().to_numpy()[-count:] for table in (measures.shares, found.frames))
    return float((np.abs(ours - theirs).max(axis=0) / theirs.max(axis=0)).max())
