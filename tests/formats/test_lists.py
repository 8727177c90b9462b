"""Lists and matrices without the usual first line, compressed files, and foreign ones."""

import bz2
import gzip
import io
import lzma
import pickle
import tarfile
import zipfile

import pytest

import hpcqp
from hpcqp.formats import source
from hpcqp.runs.instances import InstanceBatch
from hpcqp.support import notices
from tests.formats.samples import GRAPH, LP, MIXED, QUBO, SAMPLES, read, refusal
from tests.formats.test_cases import CASES
from tests.support import run

PATH = hpcqp.maxcut([(0, 1, 2.5), (1, 2, -1), (2, 3, 4), (3, 4, 1)])
PLAIN_PATH = hpcqp.maxcut([(0, 1), (1, 2), (2, 3), (3, 4)])
EDGES = "0 1 2.5\n1 2 -1\n2 3 4\n3 4 1\n"


@pytest.mark.parametrize(
    ("name", "text", "expected", "first_name"),
    [
        ("a.txt", EDGES, PATH, "0"),
        ("a.mc", "11 12 2.5\n12 13 -1\n13 14 4\n14 15 1\n", PATH, "11"),
        ("a.wel", "1.0e+00 2.0e+00 2.5\n2 3 -1\n3 4 4\n4 5 1\n", PATH, "1"),
        ("a.edgelist", "5 4\n" + EDGES, PATH, "0"),
        ("a.edges", "% a graph\nRoads of Kent\na b 2,5\nb c -1\nc d 4 # long\nd e 1", PATH, "a"),
        ("a.edges", 'A a,B b,2.5\nB b,"C,c",-1\n"C,c",D,4\nD,E,1', PATH, "A a"),
        ("a.edges", "weight;from;to\n2,5;a;b\n-1;b;c\n4;c;d\n1;d;e", PATH, "a"),
        ("a.el", "source target 2.5\ntarget c -1\nc d 4\nd e 1", PATH, "source"),
        ("a.csv", "u,v,w\n" + EDGES.replace(" ", ","), PATH, "0"),
        ("a.txt", "1 2\n2 3\n3 4\n4 5\n", PLAIN_PATH, "1"),
        ("a.el", "u,v\na,b\nb,c\nc,d\nd,e\n", PLAIN_PATH, "a"),
        ("a", "max c {}\nc min {'color': '#f00'}\nmin d {}\nd e {}\n", PLAIN_PATH, "max"),
    ],
)
def test_edge_lists(tmp_path, name, text, expected, first_name):
    problem, warnings = read(tmp_path, name, text)
    assert (problem.hash, problem.variable_names[0], warnings) == (expected.hash, first_name, [])


def test_graphs_with_a_header_keep_their_reading(tmp_path):
    problem, _ = read(tmp_path, "a.edgelist", GRAPH)
    assert (problem.hash, problem.variable_names) == (SAMPLES["g05_4.0"][1].hash, None)
    assert read(tmp_path, "a.mc", "5 4\n1 2\n2 3\n3 4\n4 5\n")[0].hash == PLAIN_PATH.hash


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("3 3\n0 0 4\n0 1 -1\n1 2 2\n", ("0", "1", "2")),
        ("3 3\n1 1 4\n1 2 -1\n2 3 2\n", ("1", "2", "3")),
        ("5760000 3\n30 30 4\n30 31 -1\n31 5700 2\n", ("30", "31", "5700")),
        ("7 7 4\n7 8 -1\n9 8 2\n", ("7", "8", "9")),
    ],
)
def test_ising_lists(tmp_path, text, names):
    problem, _ = read(tmp_path, "a.qh", text)
    assert problem.hash == hpcqp.ising({0: 4}, {(0, 1): -1, (1, 2): 2}).hash
    assert problem.variable_names == names


def test_a_coo_file_may_have_exponents(tmp_path):
    problem, _ = read(tmp_path, "a.coo", "# vartype=BINARY\n0 0 1e-3\n0 1 -2E+1\n")
    assert (problem.c.tolist(), problem.Q.tolist()) == ([0.001, 0], [[0, -20], [-20, 0]])


@pytest.mark.parametrize("file", ["offset-comment-a.qs", "qbsolv-a.qubo", "matrix-market-a.mtx"])
def test_the_content_outweighs_a_missing_extension(tmp_path, file):
    format = "matrix" if file.endswith("mtx") else None
    problem, _ = read(tmp_path, "a.txt", (CASES / file).read_bytes(), format=format)
    assert problem.hash == hpcqp.read(CASES / file, format=format).hash


@pytest.mark.parametrize(
    ("name", "text", "warning"),
    [
        ("a.mc", "# ObjectiveOffset 3\n" + GRAPH, "line 1: the constant 3 in this comment is not"),
        ("a.qubo", "c offset : -2.5\np qubo 0 1 1 0\n0 0 1\n", "the constant -2.5"),
        ("a.qh", "0 1 1\n1 0 2\n", "line 2: (1, 0) is listed again"),
        ("a.el", "a b 2\nb c\n", "line 2: an edge without a weight counts 1"),
    ],
)
def test_an_assumption_is_stated(tmp_path, name, text, warning):
    assert warning in read(tmp_path, name, text)[1][0]


@pytest.mark.parametrize(
    ("name", "text", "format", "cause"),
    [
        ("a.csv", "1,-4\n-4,3\n", None, "--format matrix or --format thesis"),
        ("a.txt", "0 1 7\n0 2 6\n1 2 9\n", None, "--format matrix or --format edges"),
        ("a.txt", "5 4\n1 2\n2 3\n3 4\n4 5\n", None, "--format maxcut or --format edges"),
        ("a.txt", EDGES + "4 4 1\n", None, "--format qbsolv or --format ising or --format edges"),
        ("a.txt", "a b 1\nb c 2\n", None, "--format edges"),
        ("a.txt", "5 4\n" + EDGES, None, "--format ising and --format edges may count from 0"),
        ("a.qubo", GRAPH, None, "--format qubo or --format qbsolv"),
        ("a.qubo", "p qubo 0 2 1 1\n0 0 1\n", None, "the header announces 2, but the file has 1"),
        ("a.qubo", "p qubo 0 2 1 1\n0 0 1\n0 2 1\n", None, "line 3: (0, 2) is out of range"),
        ("a.qh", "0 1 nan\n1 2 1\n", None, "line 1: 'nan' is not a number"),
        ("a.qh", "0 1 1\n1 2.5 1\n", None, "line 2: the index '2.5' is not a whole number"),
        ("a.qs", "# ObjectiveOffset ten\n" + QUBO, None, "line 1: 'ten' is not a number"),
        ("a.el", "5 9\n" + EDGES, None, "the header announces 9"),
        ("a.el", "a b nan\nc d 1\n", None, "line 1: 'nan' is not a number"),
        ("a.el", "a b 1\nb a 1\n", None, "is listed in both directions"),
        ("a.el", "a b 1\nb c 1 7\n", None, "line 2: an edge is `u v` or `u v weight`"),
        ("a.el", "a b {'weight': exit()}\n", None, "line 1: 'exit(' is not a number"),
        ("a.el", "source,target,weight\na,b,1\nb,c,\n", None, "line 3: 2 cells under the 3"),
        ("a.json", '{"nodes": []}', None, "JSON, but not of a dimod"),
        ("a", "1 2 3\n4 5\n7 8 9\n", "matrix", "line 2: expected a square matrix"),
        ("a", "4 5 6\n7 8 9\n", "matrix", "expected a square matrix"),
        ("a", "4 5\n6 7\n8 9\n", "matrix", "line 1: expected a square matrix"),
        ("a", "NaN,2,7\n2,3,4\n7,4,5\n", "matrix", "line 1: 'NaN' is not a number"),
        ("a", ",-2,0.5\n-2,3,4\n0.5,4,5\n", "matrix", "line 1: expected a square matrix"),
        ("a", "1,5;1.200\n1.200;3\n", "matrix", "'1,5' has a decimal comma, but '1.200' a point"),
        ("a.el", "a;b;1,5\nb;c;1.200\n", None, "line 2: '1,5' has a decimal comma"),
        ("a.el", "target,weight\na,1\nb,2\n", None, "line 1: the columns must be source"),
        ("a.json", "[1]", None, "JSON, but not of a dimod"),
        ("a", "1,nan\n2,3\n", "matrix", "line 1: 'nan' is not a number"),
        ("a", ",a,b\nc,1,2\nd,3,4\n", "matrix", "labels of the columns are not those of the rows"),
        (
            "a",
            "%%MatrixMarket matrix array complex general\n1 1\n1 1\n",
            "matrix",
            "expected a real",
        ),
    ],
)
def test_refusals(tmp_path, name, text, format, cause):
    assert cause in refusal(tmp_path, name, text, format=format)


def test_a_guess_survives_quiet(tmp_path):
    for name, text in {
        "edges": EDGES,
        "graph": GRAPH,
        "known.mc": GRAPH,
        "t.el": "Roads of 2021\na b 1\nb c 1",
    }.items():
        (tmp_path / name).write_text(text)
    said = run("convert", ".", "--quiet", cwd=tmp_path).stderr.splitlines()
    assert [line.split()[:2] for line in said] == [
        ["note:", "edges:"],
        ["note:", "graph:"],
        ["note:", "t.el:"],
    ]


def test_a_folder_has_models_in_json_but_no_tables_of_results(tmp_path):
    (tmp_path / "model.json").write_bytes((CASES / "dimod-json-a.json").read_bytes())
    (tmp_path / "settings.json").write_text('{"seed": 1}')
    (tmp_path / "times.csv").write_text("n,nodes,seconds\n" + EDGES.replace(" ", ","))
    with notices.collecting():
        assert InstanceBatch([tmp_path], None, None).files == [tmp_path / "model.json"]


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


PACKERS = {"xz": lzma.compress, "bz2": bz2.compress, "zip": lambda content: zipped(b=content)}


@pytest.mark.parametrize("extension", PACKERS)
def test_compressed_files(tmp_path, monkeypatch, extension):
    content = PACKERS[extension](LP.encode() + b"\n" * 2000)
    problem, _ = read(tmp_path, f"a.lp.{extension}", content)
    assert (problem.hash, problem.name) == (MIXED.hash, "a")
    assert read(tmp_path, "download", content)[0].hash == MIXED.hash
    assert "damaged" in refusal(tmp_path, "a", content[:-9])
    with pytest.raises(hpcqp.InputError, match="names no format that hpcqp writes"):
        hpcqp.write(MIXED, tmp_path / f"b.lp.{extension}")
    monkeypatch.setattr(source, "MOST_BYTES", 2000)
    assert "unpacked, the file is over the limit" in refusal(tmp_path, "a", content)


def test_the_name_inside_a_zip_archive_tells_the_format(tmp_path):
    content = zipped(**{"set/": "", "set/b.sparse": QUBO, "__MACOSX/set/._b.sparse": "x"})
    assert read(tmp_path, "a.zip", content)[0].hash == SAMPLES["a.sparse"][1].hash


FOREIGN = {
    "a.txt": ((CASES / "pyomo-nl-a.nl").read_bytes(), "an AMPL .nl file; export"),
    "a.nl": (b"b3 1 1 0\n\0\0", "an AMPL .nl file"),
    "a.mat": (b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n", "save -v7"),
    "a.npy": (pickle.dumps([[1]]), "a Python pickle, which hpcqp never loads"),
    "a.xlsx": (zipped(**{"[Content_Types].xml": "", "xl/a.xml": ""}), "save the table as CSV"),
    "a.zip": (zipped(a=LP, b=LP), "a zip archive of 2 files"),
    "a.tgz": (gzip.compress(tarfile.TarInfo("a.lp").tobuf()), "a tar archive"),
    "a.gz": (gzip.compress(lzma.compress(LP.encode())), "compressed twice"),
    "a.lp": ("version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    "a.clq": ("c a graph\np edge 2 1\ne 1 2\n", "a DIMACS"),
    "a.gml": ("graph [\n  node [\n", "write_edgelist"),
    "a.gms": ("Variables x;\n", "a model in GAMS"),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_a_foreign_file_is_named(tmp_path, name):
    content, cause = FOREIGN[name]
    assert cause in refusal(tmp_path, name, content)


@pytest.mark.parametrize("titles", ["node1,node2,source", "from,source,target"])
def test_two_columns_with_a_name_for_the_same_end_are_ambiguous(tmp_path, titles):
    text = f"{titles}\n1,2,2019\n2,3,2020\n1,3,2021\n"
    assert "line 1: the columns are ambiguous" in refusal(tmp_path, "a.edges", text)
