"""Reads a module of board code, without what is there only for people and type checkers."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[2]
BOARD_PACKAGES = ("boards", "firmware", "hal", "sim_hal", "benchmarks")

_NOT_FOR_BOARDS = ("TYPE_CHECKING", "not IN_BUILD")


def find_source(module: str) -> Path | None:
    """None if this is not the name of one of our board modules."""
    parts = module.split(".")
    if parts[0] in BOARD_PACKAGES and all(part.isidentifier() for part in parts):
        path = ROOT.joinpath(*parts)
        for candidate in (path.with_suffix(".py"), path / "__init__.py"):
            # Asking the folder keeps a class apart from its module where case does not count.
            if candidate.is_file() and path.name in {p.stem for p in path.parent.iterdir()}:
                return candidate
    return None


def source_name(path: Path) -> str:
    return path.relative_to(ROOT).as_posix()


def parse(path: Path) -> ast.Module:
    tree = ast.parse(path.read_text(encoding="utf-8"), str(path))
    _Stripper().visit(tree)
    return tree


def is_viper(function: ast.FunctionDef) -> bool:
    return any(ast.unparse(mark) == "micropython.viper" for mark in function.decorator_list)


class _Stripper(ast.NodeTransformer):
    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        return node.orelse if ast.unparse(node.test) in _NOT_FOR_BOARDS else node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        if node.value is None:
            return None
        return ast.copy_location(ast.Assign([node.target], node.value), node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if not is_viper(node):
            node.returns = None
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
        return self.generic_visit(node)
