"""``isowrap canon``."""

from typing import IO, cast

import click

import isowrap as iw
from isowrap._cli import inputs
from isowrap._cli.interrupts import interruptible
from isowrap._cli.options import backend_option, json_option, output_option, timeout_option
from isowrap._cli.output import destination, progress, say, say_json
from isowrap._formats.io.options import Options
from isowrap._formats.nauty.masks import graph6_lines
from isowrap._formats.reading import Chunk, Reader, chunks
from isowrap._formats.writing import Writer, check_name, format_for
from isowrap._graph.batch import Contents
from isowrap._labeling.batches import canonical_forms
from isowrap._labeling.pipeline import checked_settings, labeled
from isowrap.errors import InputError


@click.command()
@inputs.files_argument
@click.option("--certificate", is_flag=True, help="Print certificates, in hex, one a line.")
@output_option
@inputs.to_option
@json_option
@backend_option
@timeout_option
@inputs.input_options
def canon(
    files: tuple[str, ...],
    certificate: bool,
    output: str | None,
    to: str | None,
    as_json: bool,
    timeout: float | None,
    options: Options,
) -> None:
    """Print the canonical form of each object.

    Under one backend, isomorphic objects get identical forms. They are written in the input's
    format where that can hold them, but a formula as JSON unless the output is named cnf.

    \b
    Examples:
      isowrap canon graphs.g6 | sort -u
      isowrap canon network.dimacs --to sparse6
      isowrap canon formula.cnf -o canonical.cnf
      isowrap canon --kind latin-square --equivalence main --certificate squares.txt
    """
    if to and (certificate or as_json):
        raise InputError("--to goes with neither --certificate nor --json")
    if certificate or as_json:
        check_name(output, "json" if as_json else "plain text")
    else:
        to = format_for(output, to or None)
    settings = checked_settings(None, timeout)
    with interruptible(output), destination(output) as stream, progress() as advance:
        if certificate or as_json:
            for found in inputs.objects(files, options):
                _describe(found, as_json, not certificate, timeout, stream)
                advance(1)
            return
        writer = Writer(stream, to, options)
        objects = Reader(c for pair in inputs.sources(files, options) for c in chunks(*pair))
        for part, forms in labeled(objects, lambda some: (some, canonical_forms), settings):
            _write_forms(cast(Chunk, part.batch), part.start, forms, writer)
            advance(forms.size)
        writer.finish()


def _describe(
    found: inputs.Found, as_json: bool, in_full: bool, timeout: float | None, stream: IO[bytes]
) -> None:
    from isowrap._formats.json import document

    with inputs.naming(found.place):
        result = iw.canonize(found.record.value, timeout=timeout)
        certificate = result.certificate.hex()
    if not as_json:
        say(certificate, stream)
    elif not in_full:
        say_json({"certificate": certificate}, stream)
    else:
        label = inputs.labeler(found.record)
        labeling = [[label(point), image] for point, image in result.labeling.items()]
        details = {"form": document(result.form), "labeling": labeling}
        say_json({"certificate": certificate, **details}, stream)


def _write_forms(chunk: Chunk, start: int, forms: Contents, writer: Writer) -> None:
    """Write the forms of a chunk's objects from the place `start` on."""
    lines: dict[int, bytes] = {}
    for _, places, rows in forms.small if writer.takes_text("graph6") else ():
        # Each of these groups came from lines of one format.
        if chunk.format(start + places[0]) == "graph6":
            text = graph6_lines(rows).splitlines(keepends=True)
            lines.update(zip(places.tolist(), text, strict=True))
    if len(lines) == forms.size:
        writer.add_text(b"".join(map(lines.__getitem__, range(forms.size))), "graph6")
        return
    for place, form in enumerate(forms.as_objects(), start):
        with chunk.blaming(place):
            writer.add(form, chunk.format(place))
