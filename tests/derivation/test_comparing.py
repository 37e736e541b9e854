import refugia as rf
from refugia.derivation.comparing import side_by_side

# The predator invades the prey's equilibrium just where a*K > d.
LEDGER = """
equations = { x = "x*(1 - x/K) - a*x*y", y = "y*(a*x - d)" }
params = { K = 1, a = 1, d = 1 }
points = { P = ["xa", "0"] }
"""
CLAIM = """
[[claim]]
id = "{0}"
kind = "theorem"
where = "{0}"
says = "P is stable."
conclusion = "stable"
at = "P"
given = ["{1}"]
"""


def test_a_condition_is_told_from_a_narrower_one_and_from_a_false_one(tmp_path):
    conditions = {"exact": "a*K < d", "cautious": "2*a*K < d", "false": "a*K < 2*d"}
    path = tmp_path / "paper.toml"
    path.write_text(LEDGER + "".join(CLAIM.format(*pair) for pair in conditions.items()))
    audit = rf.claims.audit(path)
    found = side_by_side(audit, rf.derive(audit.ledger.model))
    said = {row.where: row.comparison for row in found.rows}
    assert said["exact"] == "The two hold at the same sets."
    assert said["cautious"].startswith("Sharper")
    assert "counterexample; this one is proved" in said["false"]
    assert "$" in found._repr_html_() and "`" not in found._repr_html_() + repr(found)
