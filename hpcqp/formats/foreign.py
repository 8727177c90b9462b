"""Files that hpcqp does not read, named for what they are, with the way out."""

import re

_TO_LP = "export the model as an LP or MPS file"
_TO_EDGES = "write the graph as lines `u v weight`, as networkx's write_edgelist does"
_UNPACK = "unpack it first"
_TO_ARRAYS = "save the matrix as CSV or .npy, and give --format matrix"
# What the file is and what to do, by how it starts and by its extensions.
_KINDS = (
    (
        f"an AMPL .nl file; {_TO_LP}, or in Pyomo use SolverFactory('hpcqp')",
        rb"[gb]\d[-+.e\d \t]*#\s*problem",
        ".nl",
    ),
    ("a MATLAB 7.3 file; save it again with `save -v7`", rb"MATLAB 7\.3 MAT-file", ""),
    ("an Octave file; save it again with `save -v7`", rb"# Created by Octave|Octave-1-[LB]", ""),
    (
        "a dimod model that is no binary quadratic one; write it with dimod.lp.dump, or use "
        "hpcqp.DimodSampler().sample_cqm",
        rb"DIMOD(CQM|DQM|QM)",
        ".cqm",
    ),
    (
        f"a Python pickle, which hpcqp never loads; {_TO_ARRAYS}",
        rb"\x80[\x02-\x05]",
        ".pkl .pickle .gpickle",
    ),
    (f"a PyTorch, R or Parquet file; {_TO_ARRAYS}", rb"PAR1\x15|RD[XA]\d\n", ".pt .rds .parquet"),
    ("an Excel workbook; save the table as CSV", rb"\xd0\xcf\x11\xe0", ".xls .xlsx .ods"),
    (f"a tar archive; {_UNPACK}", rb"(?s).{257}ustar(\0|  \0)", ".tar"),
    (f"a zstd, 7-Zip or RAR archive; {_UNPACK}", rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a", ""),
    (f"a file that is compressed twice; {_UNPACK}", rb"\x1f\x8b|\xfd7zXZ|BZh\d1AY", ""),
    ("a Git LFS pointer; fetch the file with `git lfs pull`", rb"version https://git-lfs", ""),
    ("a web page; download the raw file", rb"(?i)\s*<(!doctype html|html)", ""),
    ("a PDF document, not an instance", rb"%PDF-\d", ""),
    (
        f"a GraphML, GEXF, GML, DOT or Pajek graph; {_TO_EDGES}",
        rb"(?s)\s*(<\?xml.*<(graphml|gexf)|graph\s*\[\s|(strict )?(di)?graph[^\n]*\{\s*\n)",
        ".graphml .gexf .gml .dot .net",
    ),
    (f"an XML file, such as OSiL; {_TO_LP}", rb"\s*<\?xml", ".osil .xml"),
    (f"a DIMACS or METIS graph; {_TO_EDGES}", rb"(c.*\n|\s)*p (edge|col) \d", ".col .clq .graph"),
    (f"a pseudo-Boolean OPB file; {_TO_LP}", rb"\* #variable=", ".opb .wbo"),
    (f"a model in SCIP's CIP format; {_TO_LP}", rb"STATISTICS\s+Problem name", ".cip"),
    (f"a model in GAMS, AMPL, ZIMPL or MiniZinc; {_TO_LP}", rb"(?!)", ".gms .mod .zpl .mzn .fzn"),
)


def by_content(start: bytes) -> str | None:
    return next((cause for cause, mark, _ in _KINDS if re.match(mark, start)), None)


def by_extension(suffix: str) -> str | None:
    """An extension proves nothing, so this is for a file that could not be read."""
    return next((cause for cause, _, suffixes in _KINDS if suffix in suffixes.split()), None)
