"""Writes a spec with `years` out as one with a macro period for each year."""

from tests.reference.reading import labels_of, listed


def written_out(spec):
    """The new spec, and for each of its years the macro period that it comes from.

    Rules are left in terms of the first spec's macro periods, as they may add up the years of one.
    """
    time = spec.get("time", {})
    macros, lengths = labels_of(time.get("macro", 1)), time.get("years", 1)

    def by_label(values):
        return dict(zip(macros, values, strict=True)) if isinstance(values, list) else values

    if isinstance(lengths, dict):
        lengths = dict.fromkeys(macros, lengths.get("default", 1)) | by_label(lengths["values"])
    else:
        lengths = by_label(lengths) if isinstance(lengths, list) else dict.fromkeys(macros, lengths)
    years = {f"{macro} year {n + 1}": macro for macro in macros for n in range(lengths[macro])}

    def cells(values, by, source_of):
        if "macro" not in by:
            return values
        if by[0] == "macro":
            return {label: by_label(values)[macro] for label, macro in source_of.items() if macro in by_label(values)}
        if isinstance(values, list):
            return [cells(each, by[1:], source_of) for each in values]
        return {label: cells(each, by[1:], source_of) for label, each in values.items()}

    def visit(section, source_of):
        if not isinstance(section, dict):
            return section
        section = {key: visit(value, source_of) for key, value in section.items()}
        if "by" in section:
            section["values"] = cells(section["values"], listed(section["by"]), source_of)
        return section

    same = {macro: macro for macro in macros}
    new = {key: visit(section, same if key == "rules" else years) for key, section in spec.items()}
    new["time"] = {key: value for key, value in time.items() if key != "years"} | {"macro": list(years)}
    return new, list(years.values())
