"""What the manual says of the trusted core, and of the places that know a name, is so."""

import ast
import re

import pytest
from size import CORE, sizes
from support import ROOT

from pepcert.statement.classes import CLASSES
from pepcert.statement.measures import INITIALS
from pepcert.statement.operations import OPERATIONS

NEW_METHOD = "algorithms/my_method.py"
PACKAGE = ROOT / "pepcert"
TREES = {path.relative_to(PACKAGE): ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}
OF_THE_CORE = {path: tree for path, tree in TREES.items() if path.parts[0] in CORE}
#: A formula has sums too, "state" is also a class of V, and "lipschitz" is also a key.
NAMES = {*OPERATIONS, *CLASSES, *INITIALS} - {"sum", "state", "lipschitz"}


def defined_in(folder):
    """The constants that hold the operations, the classes or the measures."""
    files = (tree for path, tree in TREES.items() if path.parts[:2] == ("statement", folder))
    assigned = (node for tree in files for node in tree.body if isinstance(node, ast.Assign))
    made = (each for each in assigned if isinstance(each.value, ast.Call | ast.Tuple))
    found = {n.id for each in made for n in ast.walk(each.targets[0]) if isinstance(n, ast.Name)}
    return {name for name in found if name[0] != "_"} - {
        "V",
        "T",
        "T_co",
        "POINT",
        "SLOPE",
        "NOTHING",
        "CONVEXITY",
        "CHOICES",
    }


CONSTANTS = set().union(*map(defined_in, ("operations", "classes", "measures")))
CONSTANTS -= {"OPERATIONS", "CLASSES", "INITIALS"}


def comparisons_of_names(tree):
    """Each comparison or pattern that has such a name or constant in it, or an object's `.name`."""
    for node in ast.walk(tree):
        sides = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
        sides += [node.value] if isinstance(node, ast.MatchValue) else []
        for side in sides:
            for each in getattr(side, "elts", [side]):
                is_name = isinstance(each, ast.Constant) and each.value in NAMES
                is_object = isinstance(each, ast.Name) and each.id in CONSTANTS
                if is_name or is_object or re.search(r"\b(op|kind)\.name$", ast.unparse(each)):
                    yield ast.unparse(node)


@pytest.mark.parametrize(
    "code",
    [
        'line.op.name == "lmo"',
        'name in ("prox", "grad")',
        "line.op is PROX",
        "kind in (INDICATOR, other)",
        "kind.name in SETS",
        'match name:\n case "mirror": pass',
    ],
)
def test_the_scan_finds_a_test_of_a_name(code):
    assert list(comparisons_of_names(ast.parse(code)))


def test_nothing_tests_the_name_of_an_operation_a_class_or_a_measure():
    found = {str(path): list(comparisons_of_names(tree)) for path, tree in TREES.items()}
    assert {path: each for path, each in found.items() if each} == {}


def test_no_two_files_define_one_name():
    for folder, known in (("classes", CLASSES), ("measures", INITIALS), ("operations", OPERATIONS)):
        assert len(defined_in(folder) & CONSTANTS - {"NO_UNIT"}) == len(known), folder


def undocumented(node, inherited):
    for each in node.body:
        if isinstance(each, ast.FunctionDef | ast.ClassDef) and each.name[0] != "_":
            if not ast.get_docstring(each) and each.name not in inherited:
                yield each.name
            if isinstance(each, ast.ClassDef):
                yield from undocumented(each, set().union(*map(methods_of, each.bases)))


def methods_of(base):
    """The documented methods of a class of the core, and of its bases."""
    name = ast.unparse(base).partition("[")[0]
    classes = (n for tree in OF_THE_CORE.values() for n in tree.body if isinstance(n, ast.ClassDef))
    found = set()
    for each in (node for node in classes if node.name == name):
        methods = (node for node in each.body if isinstance(node, ast.FunctionDef))
        found |= {node.name for node in methods if ast.get_docstring(node)}
        found = found.union(*map(methods_of, each.bases))
    return found


def test_each_file_and_each_public_function_of_the_core_has_a_docstring():
    assert [path for path, tree in OF_THE_CORE.items() if not ast.get_docstring(tree)] == []
    found = {str(path): list(undocumented(tree, ())) for path, tree in OF_THE_CORE.items()}
    assert {path: each for path, each in found.items() if each} == {}


def test_only_unchecked_input_is_untyped_in_the_core():
    users = [
        str(path)
        for path, tree in OF_THE_CORE.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Name) and node.id == "Any"
    ]
    assert users == ["exact/fields.py"]


@pytest.mark.slow
def test_the_manual_states_the_size_of_the_core():
    size = sizes(PACKAGE)["core"]
    for page in ("README.md", "docs/model.md"):
        (stated,) = re.findall(r"about ([\d,]+) lines", (ROOT / page).read_text())
        assert int(stated.replace(",", "")) == pytest.approx(size, rel=0.05)


@pytest.mark.parametrize("page", ["model.md", "architecture.md"])
def test_the_files_that_the_manual_names_exist(page):
    folders = "|".join(path.name for path in PACKAGE.iterdir() if path.is_dir())
    named = re.findall(rf"`((?:{folders})/[\w/.]*)`", (ROOT / "docs" / page).read_text())
    assert named
    assert [name for name in named if not (PACKAGE / name).exists()] in ([], [NEW_METHOD])
