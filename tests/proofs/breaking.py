"""The kernel with one thing broken, for the time of a test."""

import ast
import importlib
import inspect
from contextlib import contextmanager
from types import CodeType, FunctionType

from refugia.proofs import solver
from refugia.proofs.kernel import facts, terms
from refugia.proofs.tactics import derivations

RULES = (
    "proof",
    "local",
    "jury",
    "roots",
    "counts",
    "regions",
    "longrun",
    "planes",
    "persistence",
    "lyapunov",
)


def _module(name):
    return importlib.import_module(f"refugia.proofs.kernel.{name}")


def _is_check(node):
    is_call = isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "require"
    return is_call or (isinstance(node, ast.Raise) and "Unproved" in ast.unparse(node))


def checks(name):
    """Each hypothesis that a module of rules requires, and each refusal: its place and its text."""
    tree = ast.parse(inspect.getsource(_module(name)))
    return [(k, ast.unparse(node)) for k, node in enumerate(ast.walk(tree)) if _is_check(node)]


def without_check(name, place):
    """The module's source, with that hypothesis taken for granted or that refusal left out."""
    tree = ast.parse(inspect.getsource(_module(name)))
    chosen = list(ast.walk(tree))[place]

    class Lenient(ast.NodeTransformer):
        def visit(self, node):
            if node is not chosen:
                return self.generic_visit(node)
            if isinstance(node, ast.Raise):
                return ast.Pass()
            return ast.Call(ast.Attribute(node.func.value, "given", ast.Load()), node.args[:1], [])

    return ast.unparse(ast.fix_missing_locations(Lenient().visit(tree)))


def with_text(name, old, new):
    source = inspect.getsource(_module(name))
    assert source.count(old) == 1, f"{name} no longer has {old!r} once"
    return source.replace(old, new)


def _functions(owner):
    for member in vars(owner).values():
        member = getattr(
            member, "__wrapped__", getattr(member, "func", getattr(member, "fget", member))
        )
        if isinstance(member, FunctionType):
            yield member
        elif isinstance(member, type) and member.__module__ == getattr(owner, "__name__", ""):
            yield from _functions(member)


def _codes(code):
    for inner in (constant for constant in code.co_consts if isinstance(constant, CodeType)):
        yield from [(inner.co_qualname, inner), *_codes(inner)]


def forget():
    for remembered in (
        facts.replayed,
        facts.problem,
        facts._ring,
        terms.scope,
        derivations.derivation,
    ):
        remembered.cache_clear()
    solver._refuted.clear()


@contextmanager
def running(name, source):
    """With the module's functions as this source has them."""
    module = _module(name)
    codes = dict(_codes(compile(source, module.__file__, "exec")))
    own = [f for f in _functions(module) if f.__code__.co_filename == module.__file__]
    before = [function.__code__ for function in own]
    try:
        for function in own:
            function.__code__ = codes[function.__code__.co_qualname]
        yield
    finally:
        for function, code in zip(own, before, strict=True):
            function.__code__ = code
