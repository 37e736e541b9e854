"""A ledger in the making. A statement enters only once the kernel has proved it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from string import ascii_lowercase, ascii_uppercase
from typing import Any

import sympy as sp

from refugia.claims.algebra import proving
from refugia.claims.algebra.draws import Block
from refugia.claims.claim import Claim, Ledger
from refugia.claims.registry import checkers
from refugia.claims.scope import scoped
from refugia.claims.statements.building import statement_of
from refugia.claims.statements.notation import NamedPoint, Notation, notation_of
from refugia.claims.theorems import instances
from refugia.claims.theorems.arguments import arguments
from refugia.claims.theorems.conclusion import FAILS
from refugia.claims.theorems.entry import TheoremEntry, read
from refugia.claims.theorems.search import SampleBlock
from refugia.derivation.signs import Cases, Premises, balanced, is_short, text
from refugia.errors import InputError
from refugia.model import Model
from refugia.model.arithmetic import FUNCTIONS
from refugia.proofs import Proof
from refugia.proofs.argument import Argument
from refugia.proofs.logic import Unproved
from refugia.proofs.rational import TooLarge
from refugia.proofs.statement import Statement
from refugia.proofs.tactics.attempts import attempt, first
from refugia.proofs.tactics.places import solution
from refugia.proofs.typesetting import size

DRAWS = 150  # parameter sets that are tried for a witness, after the base values
TRIES = 3  # of those that meet a hypothesis, put to the kernel
GROUP, RECURRENCES = 7, 3  # a sum gets a name if it has so many nodes, and stands so many times
NO_WITNESS = "no parameter values were found that meet its conditions"
_TURNED = {">": "<", "<": ">", ">=": "<=", "<=": ">=", "!=": "!=", "=": "="}


class Workbook:
    """The points, abbreviations and proved claims so far, and what has been left open."""

    def __init__(self, model: Model) -> None:
        blank = Ledger(Path("derived.toml"), model, (), {})
        self.ledger = scoped(Claim("", "theorem", ""), blank)[1]
        self.model = self.ledger.model
        self.premises = Premises.of(self.notation, self.blocks[-1])
        self.proved: dict[Claim, Proof] = {}
        self.open: dict[str, str] = {}
        self.ratios: dict[sp.Expr, sp.Symbol] = {}  # each exceeds 1 just where its key is positive
        self._groups: dict[sp.Expr, sp.Symbol] = {}
        self._long: dict[sp.Expr, sp.Symbol] = {}  # conditions that do not fit on a line
        self._group_letter, self._long_letter = self.letter("QUW"), self.letter("TZY")

    @property
    def notation(self) -> Notation:
        return notation_of(self.ledger)

    @cached_property
    def blocks(self) -> list[Block]:
        return [
            Block.exactly(self.model),
            Block.of(self.model, Block(self.model, 0).values[:DRAWS]),
        ]

    def fresh(self, name: str, taken: Sequence[str] = ()) -> str:
        """A name that is not in use."""
        while name in self.notation.names or name in FUNCTIONS or name in taken:
            name += "_"
        return name

    def enter(self, table: str, entries: Mapping[str, Any]) -> None:
        tables = self.ledger.tables
        self.ledger = replace(
            self.ledger, tables={**tables, table: {**tables.get(table, {}), **entries}}
        )

    def letter(self, choices: Sequence[str]) -> str:
        """The first that begins no name so far, so that its entries are told from the model's."""
        used = {name.rstrip("_0123456789") for name in self.notation.names}
        spare = ascii_lowercase if choices[0].islower() else ascii_uppercase
        return next(
            (x for x in [*choices, *spare] if x not in used and x not in "EFJet"), choices[0]
        )

    def define(self, meanings: Mapping[str, sp.Expr | str]) -> list[sp.Symbol]:
        """Abbreviations, under these names or ones like them. A sum that recurs gets one too."""
        formulas = sp.Tuple(*(e for e in meanings.values() if not isinstance(e, str)))
        named: dict[str, str] = {}
        for part in sorted(formulas.atoms(sp.Add), key=lambda part: (-size(part), str(part))):
            standing = sum(
                each == part for each in sp.preorder_traversal(formulas.xreplace(self._groups))
            )
            if size(part) >= GROUP and standing >= RECURRENCES:
                name = self.fresh(f"{self._group_letter}{len(self._groups) + 1}")
                named[name], self._groups[part] = self.text(part), sp.Symbol(name)
        for name, e in meanings.items():
            named[self.fresh(name, [*named])] = e if isinstance(e, str) else self.text(e)
        self.enter("notation", named)
        return [sp.Symbol(name) for name in named][-len(meanings) :]

    def text(self, e: sp.Expr) -> str:
        """With names for the groups, and for each minimum, which a ledger has only as a whole."""
        for least in sorted(e.atoms(sp.Min) - self._groups.keys(), key=sp.default_sort_key):
            meaning = f"min({', '.join(map(self.text, least.args))})"
            (self._groups[least],) = self.define(
                {self.letter(["mu", "kappa", "rho", "eta"]): meaning}
            )
        return text(e.xreplace(self._groups))

    def worded(self, e: sp.Expr, relation: str = ">") -> str:
        """`e > 0`, or the like, with its losses on the other side; or else by its name."""
        if e.is_Mul and e.could_extract_minus_sign():
            return self.worded(-e, _TURNED[relation])
        for polynomial, sign in ((e, relation), (-e, _TURNED[relation])):
            if polynomial in self.ratios:
                return f"{self.ratios[polynomial]} {sign} 1"
            if polynomial in self._long:
                return f"{self._long[polynomial]} {sign} 0"
        left, right = balanced(e) if e.is_Add else (e, sp.S.Zero)
        if not is_short(left - right):
            (self._long[e],) = self.define(
                {f"{self._long_letter}{len(self._long) + 1}": left - right}
            )
            return self.worded(e, relation)
        if left.is_Number or (right.is_Symbol and not left.is_Symbol and size(left) > GROUP):
            left, relation, right = right, _TURNED[relation], left
        return f"{self.text(left)} {relation} {self.text(right)}"

    def conditions(self, cases: Cases) -> list[str]:
        """Those of `given`, which must all hold."""
        if len(cases) == 2 and len(cases[0]) == 1 and cases[1] == (-cases[0][0],):
            return [self.worded(cases[0][0], "!=")]
        texts = [[*map(self.worded, case)] for case in cases]
        return texts[0] if len(texts) == 1 else [" or ".join(map(" and ".join, texts))]

    def opposites(self, cases: Cases, relation: str = "<=") -> list[str]:
        return [" or ".join(self.worded(factor, relation) for factor in case) for case in cases]

    def claim(self, id: str, kind: str = "theorem", **fields: Any) -> Claim:
        return Claim(id, kind, id, fields={k: v for k, v in fields.items() if v})

    def formula(self, id: str, kind: str, point: NamedPoint, **fields: Any) -> bool:
        """Enter an identity at an equilibrium, if a ledger can hold it and it is proved."""
        claim = self.claim(id, kind, at=point.name, **fields)
        with suppress(InputError):
            validate = checkers()[kind].validate
            if (
                validate
                and validate(claim, self.ledger)
                and (proof := proving.identity(claim, self.ledger, point))
            ):
                self.proved[claim] = proof
        return claim in self.proved

    def theorem(
        self,
        id: str,
        conclusion: str,
        *,
        screened: bool = False,
        quickly: bool = False,
        **fields: Any,
    ) -> str:
        """Enter it if it is proved; else gives the reason.

        If it is `screened`, draws may refute it first. `quickly` leaves out the solver.
        """
        claim = self.claim(id, conclusion=conclusion, **fields)
        try:
            entry = read(claim, self.ledger)
            whole = statement_of(claim, self.ledger)
            forward = statement_of(claim, self.ledger, "if") if whole.converse else whole
            if screened and self.refutes(entry):
                return "it fails at some parameter values"
            example, witness = self._witness(entry, forward)
            places: dict[str, Any] = {"witness": witness.witness, "equilibria": witness.equilibria}
            options = (replace(option, **places) for option in arguments(entry, forward))
            proof = first(lambda option: attempt(forward, option, quickly=quickly), options)
            proof = attempt(whole, proof.argument) if whole.converse else proof
        except (Unproved, InputError) as missing:  # The parser refuses a formula that is too long.
            return str(missing)
        if changed := {p: x for p, x in example.items() if x != self.model.params[p]}:
            claim = replace(claim, fields={**claim.fields, "example": {"params": changed}})
        self.proved[claim] = proof
        return ""

    def leave(self, question: str, reason: str) -> None:
        """Note it as open, unless there is no reason."""
        if reason:
            self.open[question] = reason

    @contextmanager
    def asking(self, question: str) -> Iterator[None]:
        """Leave it open if its algebra cannot be done, or its result cannot be written."""
        try:
            yield
        except TooLarge:
            self.leave(question, "its formulas grow too large")
        except ArithmeticError:
            self.leave(question, "a formula that it needs is undefined")
        except (Unproved, InputError) as error:
            self.leave(question, str(error))

    def refutes(self, entry: TheoremEntry) -> bool:
        sample = SampleBlock.of(entry.hypothesis, self.blocks[-1])
        cases = sample.meeting()
        return bool(len(cases) and (entry.conclusion.screen(sample.block, cases) == FAILS).any())

    def _witness(
        self, entry: TheoremEntry, statement: Statement
    ) -> tuple[dict[str, float], Argument]:
        """With the draw that it comes from, where an audit will find it again."""
        for block in self._places(entry, statement):
            cases = SampleBlock.of(entry.hypothesis, block).meeting()
            for case in (cases[k] for k in range(min(len(cases), TRIES))):
                if found := instances.witness(entry, statement, [instances.guess_of(entry, case)]):
                    values = block.values[case.draw].tolist()
                    return dict(zip(self.model.params, values, strict=True)), found
        raise Unproved(NO_WITNESS)

    def _places(self, entry: TheoremEntry, statement: Statement) -> Iterator[Block]:
        yield from self.blocks
        if not entry.hypothesis.critical and (found := solution(statement)):
            values = {p.name: float(f"{float(x):.6g}") for p, x in found.items()}
            yield Block.exactly(
                self.model.with_params({p: values[p] for p in self.model.params if p in values})
            )
