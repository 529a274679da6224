"""``isowrap canon``."""

from typing import IO, cast

import click

import isowrap as iw
from isowrap._cli import inputs
from isowrap._cli.interrupts import interruptible
from isowrap._cli.options import (
    backend_option,
    jobs_option,
    json_option,
    output_option,
    stated_backend,
    timeout_option,
)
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
@click.option("--digest", is_flag=True, help="Print digests, which never change, one a line.")
@output_option
@inputs.to_option
@json_option
@backend_option
@timeout_option
@jobs_option
@inputs.input_options
def canon(
    files: tuple[str, ...],
    certificate: bool,
    digest: bool,
    output: str | None,
    to: str | None,
    as_json: bool,
    timeout: float | None,
    jobs: int,
    options: Options,
) -> None:
    """Print the canonical form of each object.

    Under one backend, isomorphic objects get identical forms. They are written in the input's
    format where that can hold them, but a formula as JSON unless the output is named cnf.

    \b
    Examples:
      isowrap canon graphs.g6 | sort -u
      isowrap canon --digest -j 4 graphs.g6
      isowrap canon network.dimacs --to sparse6
      isowrap canon formula.cnf -o canonical.cnf
      isowrap canon --kind latin-square --equivalence main --certificate squares.txt
    """
    if to and (certificate or as_json):
        raise InputError("--to goes with neither --certificate nor --json")
    if digest and (to or certificate):
        raise InputError("--digest goes with neither --to nor --certificate")
    if digest and (stated := stated_backend()) not in (None, "stable"):
        raise InputError(f"a digest is always made by the backend stable, so drop -b {stated}")
    if jobs > 1 and not digest and (certificate or as_json):
        raise InputError("--jobs goes with forms and --digest, not with --certificate or --json")
    if certificate or digest or as_json:
        check_name(output, "json" if as_json else "plain text")
    else:
        to = format_for(output, to or None)
    settings = checked_settings("stable" if digest else None, timeout, jobs)
    objects = Reader(c for pair in inputs.sources(files, options) for c in chunks(*pair))
    with interruptible(output, jobs), destination(output) as stream, progress() as advance:
        if digest:
            from isowrap._labeling.datasets import digests_in

            for part, joined in labeled(objects, lambda some: (some, digests_in), settings):
                words = joined.hex(" ", len(joined) // part.contents.size).split()
                say("\n".join(f'{{"digest": "{x}"}}' if as_json else x for x in words), stream)
                advance(len(words))
            return
        if certificate or as_json:
            for found in inputs.objects(files, options):
                _describe(found, as_json, not certificate, timeout, stream)
                advance(1)
            return
        writer = Writer(stream, to, options)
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
