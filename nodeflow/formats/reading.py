"""The options that say how a file is to be read."""

from dataclasses import dataclass
from typing import Annotated

from nodeflow.graph.build import DUPLICATES
from nodeflow.options import Options
from nodeflow_runtime.language import Option


@dataclass(frozen=True)
class Reading(Options):
    directed: Annotated[bool | None, Option("Overrule the file. A plain edge list is directed.")] = None
    weighted: Annotated[bool, Option("Use the weights in the file.")] = False
    format: Annotated[str | None, Option("The file's format, if neither name nor content tells.")] = None
    columns: Annotated[str | None, Option("Source, target and weight, by name or from 1: from,to or 1,2,4.")] = None
    header: Annotated[bool | None, Option("Whether the first row names the columns.")] = None
    delimiter: Annotated[str | None, Option("What parts the columns: one character, tab or space.")] = None
    decimal: Annotated[str | None, Option("The decimal mark in weights.", choices=("point", "comma"))] = None
    encoding: Annotated[str | None, Option("The text encoding, such as cp1251.")] = None
    nodes: Annotated[str | None, Option("A file of nodes, one per line, which adds isolated ones.")] = None
    duplicates: Annotated[
        str | None,
        Option("How to merge repeated edges' weights; by default sum, but min for distances.", choices=DUPLICATES),
    ] = None
    label: Annotated[str | None, Option("The attribute that names the nodes, in GraphML, GEXF, DOT and the like.")] = (
        None
    )

    @property
    def column_list(self) -> list[str]:
        """`columns` as a list. The command line gives text with commas, and Python may also give a sequence."""
        wanted = self.columns.split(",") if isinstance(self.columns, str) else self.columns or []
        return [str(column).strip() for column in wanted]
