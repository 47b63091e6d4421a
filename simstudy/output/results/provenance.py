"""How a user's table was read, and what became of its files, rows and models, as readers see it."""

from collections.abc import Iterator, Mapping
from typing import Any

from simstudy.output.results.pivot import Pivot

_COLUMNS = {"value": "values", "level": "levels", "member": "members", "parameter": "parameters"}


def parts_of(reading: Mapping[str, Any]) -> dict[str, str]:
    """Describe what was read as the models, the values, the outcome, the case and the time."""
    found = {}
    if source := reading.get("models_from"):
        found["models"] = reading["model"] if source == "column" else f"each {source}"
    found |= {label: reading[key] for key, label in _COLUMNS.items() if key in reading}
    found["outcome"] = reading["outcome"]
    if "truth" in reading:
        pairs = (ours if ours == its else f"{ours}={its}" for ours, its in reading["join"].items())
        found["outcome"] += f" in {reading['truth']}"
        found["join"] = ", ".join(pairs)
    if "version" in reading:
        found["version"] = f"the latest {reading['version']}"
    found["case"] = ", ".join(reading["case"]) if "case" in reading else "each row"
    found["time"] = reading.get("time", "the order of the rows")
    if unit := reading.get("horizon_unit"):
        found["time"] += f" ({reading['origin']} plus {reading['horizon_column']} in {unit}s)"
    found["horizon"] = f"{reading['horizon']:,}"
    signs = [reading[key] for key in ("origin", "horizon_column") if key in reading]
    if signs and reading["horizon"] > 1:
        found["horizon"] += f" (see {' and '.join(signs)})"
    return found


def in_short(record: Mapping[str, Any]) -> Iterator[str]:
    """Yield two lines for the terminal, where the warnings have already given the causes."""
    if "reading" not in record:
        return
    parts = parts_of(record["reading"])
    yield f"Read as: {'; '.join(f'{label}: {text}' for label, text in parts.items())}."
    yield totals(record["account"])


def totals(account: Mapping[str, Any]) -> str:
    """Say in a sentence how many of the rows, models and files were scored."""
    files = account["files"]
    rows = account["rows"]
    models = account["models"].values()
    parts = [f"{rows['scored']:,} of {rows['read']:,} rows"]
    if models:
        parts.append(f"{sum(model['scored'] > 0 for model in models):,} of {len(models):,} models")
    text = f"Scored: {' and '.join(parts)}"
    if (count := files["read"] + len(files["left_out"])) > 1:
        text += f", from {files['read']:,} of {count:,} files"
    return f"{text}."


def tables(record: Mapping[str, Any]) -> Iterator[Pivot]:
    """Yield the page's tables of how the data were read, and of what was left out."""
    if "reading" not in record:
        return
    account = record["account"]
    reading = [list(item) for item in parts_of(record["reading"]).items()]
    yield Pivot("The reading", ["", "read as"], reading, 2)
    rows = account["rows"]
    counts = {"scored": rows["scored"]}
    counts |= {f"left out: {cause}": count for cause, count in rows["left_out"].items()}
    counts["all that were read"] = rows["read"]
    yield Pivot("Rows", ["", "rows"], [[name, f"{n:,}"] for name, n in counts.items()], 1)
    models = [
        [
            name,
            _causes(model["left_out"], model["read"]),
            f"{model['read']:,}",
            f"{model['scored']:,}",
        ]
        for name, model in account["models"].items()
    ]
    if models:
        yield Pivot("Each model's rows", ["", "left out", "read", "scored"], models, 2)
    if files := account["files"]["left_out"]:
        yield Pivot("Files that are not read", ["", "cause"], list(map(list, files.items())), 2)


def _causes(left_out: Mapping[str, int], read: int) -> str:
    if not read:
        return "none of its files is read"
    return "; ".join(f"{cause}: {count:,}" for cause, count in left_out.items())
