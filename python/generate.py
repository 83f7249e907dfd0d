"""Rewrites the Python classes and the manual's tables from the declarations of the factors and the options.

Build the target cavity_python first. The one argument is the build folder, by default build.
"""

import importlib
import json
import re
import sys
import textwrap
from pathlib import Path
from typing import Any, TypeAlias

Entry: TypeAlias = dict[str, Any]

ROOT = Path(__file__).resolve().parents[1]
TYPES = {"real": "float", "integer": "int", "complex": "complex", "name": "str", "numbers": "Numbers"}

#: As the prior of a complex model, the class stands for its complex form.
WIDER_TYPES = {("spike-slab", "mean"): "complex", ("laplace", "location"): "complex"}

#: These take code or graphs, so their classes are not generated.
WRITTEN_OUT = "Function", "Gate"

FACTORS_HEAD = '''\
"""The built-in factors. Where a model takes one as its prior, a number left at None is learned."""

# Written by python/generate.py from the declarations in the factors' headers.

import math
from dataclasses import {imports}

from ._arrays import Numbers
from ._factor import Factor
'''


def either(names: list[str], quote: str) -> str:
    *others, last = (f"{quote}{name}{quote}" for name in names)
    return f"{', '.join(others)} or {last}" if others else last


def range_of(entry: Entry, quote: str) -> str:
    """Empty for any finite number."""
    if entry["choices"]:
        return either(entry["choices"], quote)
    lower, upper, is_open = (entry["domain"][side] for side in ("lower", "upper", "excludes_lower"))
    if lower is None:
        return "" if upper is None else f"≤ {upper:g}"
    if upper is None:
        return f"{'>' if is_open else '≥'} {lower:g}"
    return f"in {'(' if is_open else '['}{lower:g}, {upper:g}]"


def wrapped(text: str, indent: str) -> str:
    return textwrap.fill(text, 116, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)


def python_field(factor: Entry, key: Entry) -> str:
    kind = WIDER_TYPES.get((factor["type"], key["name"]), TYPES[key["kind"]])
    field = f"    {key['name']}: {kind}"
    if key["absent"] == "refused":
        return field
    if key["absent"] == "learned" or key["default"] is None:
        return f"{field} = None" if kind == "Numbers" else f"{field} | None = None"
    infinities = {'"inf"': "math.inf", '"-inf"': "-math.inf"}
    default = json.dumps(key["default"])
    return f"{field} = {infinities.get(default, default)}"


def python_class(factor: Entry) -> str:
    ranges = [f"{key['name']} {allowed}" for key in factor["keys"] if (allowed := range_of(key, '"'))]
    text = wrapped(f'"""{factor["meaning"]}', "    ")
    if ranges:
        text += "\n\n" + wrapped(f"Ranges: {'; '.join(ranges)}.", "    ")
    text += '\n    """' if "\n" in text else '"""'
    lines = [python_field(factor, key) for key in factor["keys"]]
    # After an argument with a default, Python can require one only by its name.
    late = [k for k in range(1, len(lines)) if "=" in lines[k - 1] and "=" not in lines[k]]
    if late:
        lines.insert(late[0], "    _: KW_ONLY")
    fields = "".join(f"\n{line}" for line in lines)
    head = f'@dataclass(frozen=True)\nclass {factor["class"]}(Factor, type="{factor["type"]}"):'
    return f"\n\n{head}\n{text}\n{fields}".rstrip() + "\n"


def python_keyword(setting: Entry) -> str:
    allowed = range_of(setting, '"')
    text = f"{setting['help']}{f' ({allowed})' if allowed else ''}. By default {setting['default']}."
    kind = {"policy": "AnyPolicy", "schedule": "AnySchedule"}.get(setting["name"], TYPES[setting["kind"]])
    return f"{wrapped(text, '    #: ')}\n    {setting['name']}: {kind}{' | None' * setting['open']}\n"


def with_exports(package: str, classes: list[str]) -> str:
    """The package's first file, importing these factors, and with all that it imports in __all__."""
    imports = "".join(f"    {name},\n" for name in sorted(classes, key=str.lower))
    package = re.sub(r"(?<=from \._factors import \(\n)[^)]*", imports, package)
    lists = re.findall(r"^from \.\w+ import (\([^)]*\)|.*)", package, re.MULTILINE)
    exports = "".join(f'    "{name}",\n' for name in sorted(re.findall(r"\w+", " ".join(lists))))
    return re.sub(r"(?<=__all__ = \[\n)[^\]]*", exports, package)


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |\n" for row in [header, *rows]]
    return "".join(["\n", lines[0], "|---" * len(header) + "|\n", *lines[1:], "\n"])


def manual_key(key: Entry) -> str:
    text: str = key["name"]
    notes = [range_of(key, "`")]
    if key["absent"] == "defaulted" and key["default"] is None:
        notes.append("optional")
    elif key["absent"] == "defaulted":
        default = key["default"]
        text += f" = {default.replace('inf', '∞') if isinstance(default, str) else format(default, 'g')}"
    return f"{text} ({', '.join(filter(None, notes))})" if any(notes) else text


def section_of(factor: Entry) -> str:
    if factor["class"] in ("Function", "Product"):
        return "several"
    if factor["families"] == ["gaussian"]:
        return "several" if factor["repeated"] else "scalar"
    return "complex" if {"complex-gaussian", "isotropic-gaussian"} & {*factor["families"]} else "other"


def factor_table(factors: list[Entry], section: str) -> str:
    rows = []
    for factor in factors:
        traits = ["Exact."] * factor["exact"] + ["Has a joint belief."] * factor["joint"]
        row = {
            "Class": f"`{factor['class']}`",
            "Type": f"`{factor['type']}`",
            "Variables": "any number of " * factor["repeated"] + (", ".join(factor["families"]) or "mixed"),
            "Keys": ", ".join(map(manual_key, factor["keys"])),
            "Factor": " ".join([factor["meaning"], *traits]),
        }
        if section in ("scalar", "several"):
            del row["Variables"]
        if section_of(factor) == section:
            rows.append(row)
    return table(list(rows[0]), [list(row.values()) for row in rows])


def option_table(settings: list[Entry]) -> str:
    rows = [[f"`{one['name']}`", range_of(one, "`"), one["default"], one["help"]] for one in settings]
    return table(["Option", "Values", "Default", "Meaning"], rows)


def with_region(text: str, name: str, body: str) -> str:
    """Replaces the lines between the comments "generated: NAME" and "end of generated"."""
    pattern = rf"(generated: {name}\b[^\n]*\n).*?([^\n]*end of generated)"
    text, count = re.subn(pattern, lambda found: found[1] + body + found[2], text, flags=re.DOTALL)
    if count != 1:
        raise ValueError(f"there are {count} regions marked 'generated: {name}', but there must be one")
    return text


def stale_files(catalogue: str) -> dict[Path, str]:
    """The text that each file should have, where it has another."""
    declared = json.loads(catalogue)
    factors, settings = declared["factors"], declared["settings"]
    # Python reaches the isotropic factors through `vamp` and `solve_jointly`.
    classes = [factor for factor in factors if "isotropic-gaussian" not in factor["families"]]
    classes = [factor for factor in classes if factor["class"] not in WRITTEN_OUT]
    paths = [ROOT / "python" / "cavity" / name for name in ("_factors.py", "__init__.py", "_runs.py")]
    paths += [ROOT / "docs" / name for name in ("factors.md", "running.md")]
    old = {path.name: path.read_text("utf-8") for path in paths}
    source = "".join(map(python_class, classes))
    new = {
        "_factors.py": FACTORS_HEAD.format(imports="KW_ONLY, " * ("KW_ONLY" in source) + "dataclass") + source,
        "__init__.py": with_exports(old["__init__.py"], [factor["class"] for factor in classes]),
        "_runs.py": with_region(old["_runs.py"], "options", "".join(map(python_keyword, settings))),
        "factors.md": old["factors.md"],
        "running.md": with_region(old["running.md"], "options", option_table(settings)),
    }
    for section in dict.fromkeys(map(section_of, factors)):
        new["factors.md"] = with_region(new["factors.md"], section, factor_table(factors, section))
    return {path: new[path.name] for path in paths if new[path.name] != old[path.name]}


def main(build: str = str(ROOT / "build")) -> None:
    # The module is loaded without its package, which may be stale.
    sys.path.insert(0, str(Path(build) / "lib"))
    for path, text in stale_files(importlib.import_module("_core").catalogue()).items():
        path.write_text(text, "utf-8")
        print("rewrote", path.relative_to(ROOT))


if __name__ == "__main__":
    main(*sys.argv[1:])
