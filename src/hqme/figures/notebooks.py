"""The copy of a notebook that makes one figure, and the way in which an executed notebook is stored.

The copy has that figure's title, and shows the parameters that it uses. On disk it has none of the timings, versions
and paths that differ between runs.
"""

import ast
import json
import re
from pathlib import Path
from typing import Any

import nbformat

from hqme.figures.config import in_words
from hqme.files import write_text

SHIPPED_HEADING = re.compile(r"\A# Figs?\. [\d-]+: (.*)")
MAGIC = re.compile(r"^(?=[%!])", re.MULTILINE)  # the start of a line that only IPython understands

# Python starts a warning with the file and line of its cause, and a cell's file is a temporary one.
WARNING_PLACE = re.compile(r"^.*\.py:\d+: (?=\w*Warning: )", re.MULTILINE)
WARNING = re.compile(r"^.*:\d+: \w*Warning: (.*)", re.MULTILINE)
WIDGET = "application/vnd.jupyter.widget-view+json"
KEPT_METADATA = "tags", "jupyter"  # the second says whether a cell is folded
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def parameters_cell(notebook: Any) -> Any:
    return next((cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())), None)


def _assignments(source: str, name: str) -> list[ast.Assign]:
    """The statements `name = ...` of a cell."""
    try:
        statements = ast.parse(MAGIC.sub("#", source)).body
    except SyntaxError:  # running the cell will report it
        return []
    return [s for s in statements if isinstance(s, ast.Assign) and [*map(ast.unparse, s.targets)] == [name]]


def own_overrides(notebook: Any) -> str:
    """What the notebook itself sets `overrides` to, as code, or "" if that is an empty list."""
    values = [ast.unparse(statement.value) for statement in _assignments(parameters_cell(notebook).source, "overrides")]
    return values[-1] if values and values[-1] != "[]" else ""


def set_parameters(notebook: Any, **values: Any) -> None:
    """Write the values into the cell tagged `parameters`, in place of those that it has."""
    cell = parameters_cell(notebook)
    for name, value in values.items():
        lines, found = cell.source.split("\n"), _assignments(cell.source, name)
        new = f"{name} = {None if value is None else json.dumps(value, ensure_ascii=False)}"
        for statement in reversed(found):
            # The columns count bytes.
            first, last = statement.lineno - 1, (statement.end_lineno or statement.lineno) - 1
            before, after = (
                lines[first].encode()[: statement.col_offset],
                lines[last].encode()[statement.end_col_offset :],
            )
            lines[first : last + 1] = [before.decode() + new + after.decode()]
        cell.source = "\n".join(lines if found else [*lines, new])


def set_title(notebook: Any, figure: str, title: str) -> None:
    """Several figures share a notebook, whose heading then becomes that of this one."""
    first = notebook.cells[0]
    if first.cell_type == "markdown":
        first.source = SHIPPED_HEADING.sub(lambda old: f"# {in_words(figure)}: {title or old[1]}", first.source)


def drop_injected_cell(notebook: Any) -> None:
    """Papermill's own cell names a scratch folder. Run again by hand without it, the notebook writes no file."""
    notebook.cells = [cell for cell in notebook.cells if "injected-parameters" not in cell.metadata.get("tags", ())]
    for count, cell in enumerate((cell for cell in notebook.cells if cell.get("execution_count")), 1):
        for part in (cell, *cell.outputs):
            if "execution_count" in part:
                part.execution_count = count


def _is_transient(output: Any) -> bool:
    """A widget, which lives only as long as its kernel, or a progress bar that has ended."""
    return output.output_type == "display_data" and (WIDGET in output.data or not any(output.data.values()))


def _steady_outputs(outputs: list[Any]) -> list[Any]:
    """The outputs with neighbouring pieces of a stream joined, since timing decides where the kernel cuts it."""
    joined: list[Any] = []
    for output in outputs:
        if output.output_type == "stream" and joined and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        elif not _is_transient(output):
            joined.append(output)
    for output in joined:
        if output.get("name") == "stderr":
            output.text = WARNING_PLACE.sub("", output.text)
    return joined


def warnings_in(notebook: Any) -> list[str]:
    """The distinct warnings that its cells have shown."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    errors = "".join(output.text for output in outputs if output.get("name") == "stderr")
    return list(dict.fromkeys(WARNING.findall(errors)))


def store(notebook: Any, path: Path) -> None:
    """Write the notebook, so that the same results give the same bytes."""
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        cell.metadata = {key: value for key in KEPT_METADATA if (value := cell.metadata.get(key))}
        if cell.cell_type == "code":
            cell.outputs = _steady_outputs(cell.outputs)
    write_text(path, nbformat.writes(notebook, split_lines=True) + "\n")
