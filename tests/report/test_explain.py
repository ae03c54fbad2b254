"""Written proofs: they compile, and what they print is true."""

import json
import re
import subprocess
from fractions import Fraction
from functools import cache

import pytest
from referee.proofs import referee
from support import CERTIFICATES, FORMAT_1, FORMAT_2, FORMAT_3, ROOT, released, shipped, slow
from written_methods import QUESTIONS

import pepcert
from pepcert.report.markup import Markup


@cache
def printed(name, simplify=True):
    path = CERTIFICATES / f"{name}.json"
    return pepcert.explain(path, format="latex", simplify=simplify).text


def goals_of(name):
    """A rate has one iteration and a lower bound on V. A decrease has an upper bound too."""
    return 2 if name.endswith("-rate") else 3


@pytest.mark.parametrize(
    ("name", "simplify"),
    [
        *(
            (name, simplify)
            for name in ("nc-spdhg", "nc-pdhg", "chambolle-pock", "heavy-ball-rate", "spdhg")
            for simplify in (True, False)
        ),
        slow("failed-variant-lookahead", True),
        ("saga-rate", True),
        ("saga-rate", False),
        ("sgd-rate", True),
        ("l-svrg", True),
        ("point-saga-rate", True),
        ("coordinate-descent-rate", True),
        ("douglas-rachford-rate", True),
        ("admm", True),
        ("davis-yin", True),
        ("extragradient", True),
        ("condat-vu", True),
        ("pure-cd", True),
    ],
)
def test_a_printed_proof_is_true_on_a_concrete_problem(name, simplify):
    for seed in range(2):
        checked = referee(printed(name, simplify), seed)
        assert checked["identity"] == goals_of(name)
        assert checked["inequality"] == checked["weight"] > 0


def test_a_proof_that_is_too_long_to_print_would_be_true(monkeypatch):
    monkeypatch.setattr("pepcert.report.proofs.steady.MOST_SUMMANDS", 10**4)
    monkeypatch.setattr("pepcert.report.proofs.paper._MOST_CHARACTERS", 10**8)
    monkeypatch.setattr("pepcert.report.proofs.paper._MOST_DIGITS", 10**4)
    path = CERTIFICATES / "failed-variant-lookahead.json"
    assert referee(pepcert.explain(path, format="latex", simplify=False).text)["identity"] == 3


@pytest.mark.parametrize("of_f2", [0.5, 0])
@pytest.mark.parametrize("of_g2", [0.7, 0])
def test_each_printed_case_is_true_on_a_concrete_problem(of_f2, of_g2):
    steps = {r"\gamma_x": 0.3, r"\gamma_y": 0.25, r"\alpha": 0.6, r"\phi_y": 0.15, "c": 0.001}
    constants = {r"\rho": -0.02, r"\mathrm{norm}": 0.9, "L_{f_2}": of_f2, "L_{g_2}": of_g2}
    checked = referee(printed("nc-pdhg-sharp"), **steps, **constants)
    assert checked["identity"] == (3 if of_f2 and of_g2 else 1)  # the others are not repeated
    assert checked["stationarity"] == 2


@pytest.mark.parametrize("mu", [0.2, 1.3])
def test_a_printed_case_says_that_the_curvature_is_fixed(mu):
    text = pepcert.explain(FORMAT_2 / "theorem-cases.json", format="latex").text
    assert referee(text, **{"s": 0.3, r"\mu": mu, "L": 1.3})["lemma"] > 0
    assert "using that the Hessian of $f$ is" in text.rpartition("Case")[2]


def test_a_theorem_of_format_1_defines_the_names_of_its_hypotheses():
    text = pepcert.explain(FORMAT_1 / "theorem.json", format="latex").text
    steps = {r"\gamma_x": 0.3, r"\gamma_y": 0.25, r"\alpha": 0.6, r"\mathrm{decrease}": 0.0001}
    norms = {r"\mathrm{norm}": 0.9, "B": 0.6, "m": 3}
    assert referee(text, **steps, **norms, **{r"\rho": -0.02, "L_{g_2}": 0.7})["identity"] == 3


def test_a_wide_fraction_stays_on_the_page(program, tmp_path):
    page, wide = Markup(latex=True), " + ".join(f"{k}\\,x^{{{k}}}" for k in range(60))
    page.formulas([rf"\frac{{{wide}}}{{2}}", rf"\frac{{2}}{{{wide}}}", rf"{{({wide})}}^{{2}}"])
    assert compiled(program, tmp_path, page.document()) == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", QUESTIONS)
def test_a_proof_that_was_just_found_is_true_on_a_concrete_problem(name):
    text = pepcert.explain(QUESTIONS[name]().certificate, format="latex", simplify=False).text
    values = {"s": 0.6, "L": 1.3} if "Let $s > 0$" in text else {}
    for seed in range(2):
        assert referee(text, seed, **values)["identity"] > 0


@pytest.mark.parametrize("name", ["saga-rate", "douglas-rachford-rate", "nc-spdhg"])
def test_the_referee_notices_any_one_changed_coefficient(name):
    text = printed(name)
    start, end = text.index(r"\begin{proof}"), text.index(r"\end{proof}")
    numerators = list(re.compile(r"(?<=\\tfrac\{)\d+").finditer(text, start, end))
    assert len(numerators) > 5
    for each in numerators:
        changed = f"{text[: each.start()]}{int(each[0]) + 1}{text[each.end() :]}"
        with pytest.raises(AssertionError, match="is false"):
            referee(changed)


@pytest.mark.parametrize(
    ("name", "true", "false"),
    [
        ("douglas-rachford-rate", r" - 2\,\nabla f(x^\star)", ""),
        ("saga-rate", ", averaged over $j$", ""),
        ("coordinate-descent-rate", r"\mathrm{E}\,V", "V"),
        ("extragradient", r"F({z}_{\mathrm{half}})}", "F(z)}"),
    ],
    ids=["tilt", "mean", "expectation", "pseudo-code"],
)
def test_the_referee_notices_what_is_left_out(name, true, false):
    assert true in printed(name)
    with pytest.raises(AssertionError, match=r"is false|binds"):
        referee(printed(name).replace(true, false))


@pytest.mark.parametrize(
    "name", ["nc-spdhg", "nc-pdhg-error-bound", "frank-wolfe", "sgd-rate", "pure-cd", "davis-yin"]
)
def test_the_theorem_has_the_words_of_each_checked_hypothesis(name):
    theorem = printed(name, simplify=False).partition(r"\end{theorem}")[0].lower()
    statement = pepcert.check(CERTIFICATES / f"{name}.json").result.statement
    of_spaces = re.compile(r"is (min|max)imised over|has tables of")
    for sentence in (*statement.problem, *statement.assumed):
        words = [] if of_spaces.search(sentence) else re.findall(r"[a-z]{4,}", sentence)
        assert [word for word in words if word not in theorem] == [], sentence


def test_saga_reads_as_its_pseudocode():
    for name in ("saga", "saga-rate", "l-svrg"):
        assert "f_{i}" in printed(name)
        assert r"\mathrm{mean}_{j}\,{\mathrm{table}}_{j}" in printed(name)
        assert not re.search("spread|entry", printed(name))


@pytest.mark.slow
def test_a_long_proof_says_so_and_points_to_the_certificate():
    pointer = r"The certificate has it in full, and \texttt{pepcert check} verifies it."
    assert f"This proof is long. {pointer}" in printed("chambolle-pock")
    assert f"This proof is too long to print. {pointer}" in printed("fista")
    assert r"\pepnumbered{1}" not in printed("fista")
    assert pointer not in printed("extragradient")


def test_the_shorter_proof_is_checked_and_has_small_numbers():
    written = pepcert.explain(CERTIFICATES / "nc-spdhg.json")
    assert pepcert.check(written.certificate).result.decrease >= Fraction(3, 4) * Fraction(
        shipped("nc-spdhg")["claim"]["decrease"]
    )
    evidence = written.certificate.to_dict()["evidence"]
    assert evidence["V"] == {"|x|^2": "2", "|y|^2": "1"}
    assert sum(map(len, evidence["multipliers"].values())) == 4
    assert max(map(int, re.findall(r"/(\d+)", json.dumps(evidence)))) <= 100


def compiled(program, folder, text):
    (folder / "proof.tex").write_text(text)
    command = [program("pdflatex"), "-interaction=nonstopmode", "-no-shell-escape", "proof.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    overfull = re.findall(r"Overfull \\hbox \(([\d.]+)pt", done.stdout)
    assert max(map(float, overfull), default=0) < 45  # the margin has 51 points
    return int(re.search(r"\((\d+) page", done.stdout)[1])


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(FORMAT_1.glob("*.json")), ids=lambda path: path.stem)
def test_the_latex_of_every_kind_compiles(program, tmp_path, path):
    pages = compiled(program, tmp_path, pepcert.explain(path, format="latex").text)
    assert pages == 1 or path.stem in ("lookahead", "theorem")


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    [k for folder in (CERTIFICATES, FORMAT_2, FORMAT_3) for k in sorted(folder.glob("*.json"))],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_the_latex_of_every_certificate_compiles(program, tmp_path, path):
    assert compiled(program, tmp_path, pepcert.explain(path, format="latex").text) >= 1


@pytest.mark.parametrize("own", ["", r"\newtheorem{theorem}{Satz}[section]"], ids=["ours", "own"])
def test_a_paper_can_input_two_fragments(program, cli, tmp_path, own):
    first = pepcert.explain(CERTIFICATES / "saga-rate.json", fragment=True).text
    (tmp_path / "first.tex").write_text(first)
    status, second, _ = cli("explain", CERTIFICATES / "extragradient.json", "--fragment")
    (tmp_path / "second.tex").write_text(second)
    assert status == 0
    assert r"\documentclass" not in first + second
    preamble = rf"\documentclass{{article}}\usepackage{{amsmath,amsthm}}{own}"
    body = r"\begin{document}\section{Results}\input{first}\input{second}\end{document}"
    assert compiled(program, tmp_path, preamble + body) >= 1


@pytest.mark.parametrize("title", ["100%%", "{({({(", "(a {", "(a } b)"])
def test_a_title_is_not_taken_for_a_part_of_the_layout(program, tmp_path, title):
    stored = json.loads((ROOT / "examples" / "theorems" / "halpern.json").read_text())
    stored["claim"]["title"] = title
    assert f"## Theorem: {title}\n\n" in pepcert.explain(stored).text.replace("\\", "")
    assert compiled(program, tmp_path, pepcert.explain(stored, format="latex").text) == 1


def test_a_strangers_text_stays_text(program, tmp_path):
    nasty = "\\input{/etc/passwd} $x$ 100% <script>&#_^~ [a](b) \u4e2d:step"
    certificate = released("theorem-1")
    certificate["scenario"]["algorithm"], certificate["claim"]["title"] = nasty, nasty + "\n\x1b"
    latex, markdown = (
        pepcert.explain(certificate, format=name).text for name in ("latex", "markdown")
    )
    assert "\\input" not in latex
    assert compiled(program, tmp_path, latex) >= 1
    assert not re.search(r"<script|\[a\]\(b\)|[^\\]\$x\\?\$ 100|\x1b", markdown)


def test_an_invalid_proof_is_not_explained():
    certificate = shipped("nc-spdhg")
    certificate["claim"]["decrease"] = "1"
    with pytest.raises(pepcert.InvalidProofError):
        pepcert.explain(certificate)


def test_results_display_as_mathematics_in_a_notebook():
    assert r"$$V = " in pepcert.certify("nc-spdhg")._repr_markdown_()
    assert "not shown" in pepcert.certify("failed-variant")._repr_markdown_()
    assert r"\lVert" in pepcert.explain(CERTIFICATES / "gradient-descent.json")._repr_markdown_()


def test_the_sharp_theorem_fits_on_two_pages(program, tmp_path):
    (tmp_path / "proof.tex").write_text(
        pepcert.explain(shipped("nc-pdhg-sharp"), format="latex").text
    )
    command = [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "proof.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert re.search(r"proof.pdf \([12] pages?", log)


def _nonsmooth_sum(problem):
    problem.finite_sum("f", problem.space("X"), ("strongly-convex", 1), terms=2)


@pepcert.algorithm(_nonsmooth_sum, parameters=["step"], state={"x": "X"})
def stochastic_prox(problem, p, x):
    return problem.f[problem.draw_term()].prox(x, p.step)


def test_the_variance_of_subgradients_is_that_of_a_choice_with_mean_zero():
    """Terms x^2/2 + max(a x, 2 x), for a = 1 and -1, share a subgradient at 0, yet make noise."""
    result = pepcert.rate({"algorithm": stochastic_prox, "step": 1})
    assert any("whose mean makes it stationary" in each for each in result.statement.about)
    means = r"$\nabla f(x^\star) = 0$ and $\nabla f(x^\star) = \mathrm{mean}_{j}\,\nabla f_{j}("
    assert means in pepcert.explain(result.certificate).text


@pepcert.algorithm(pepcert.problems.smooth_minimisation, parameters=["step"], state={"x": "X"})
def two_coins(problem, p, x):
    first, second, g = problem.draw(0.5, 0.5), problem.draw(0.5, 0.5), problem.f.grad(x)
    return x - p.step * second.pick(first.pick(g, 0 * g), first.pick(0 * g, g))


def test_a_theorem_says_that_its_draws_are_independent():
    """If the coins always differed, the method would stand still."""
    result = pepcert.certify({"algorithm": two_coins, "step": 1, "lipschitz": 1})
    assert "the draws are independent of each other" in result.statement.iteration
    text = pepcert.explain(result.certificate, simplify=False).text
    assert "independently of each other and of the past" in text


def test_a_users_symbol_does_not_look_like_a_term_of_the_recursion():
    claim = {"iterations": "all", "let": {"t_k": "1"}, "bound": "1/(2*t_k)"}
    step = {"start": 1, "next": "2*t", "value": "1"}
    keys = {"algorithm": "gradient-descent", "lipschitz": 1, "step": step, "claim": claim}
    result = pepcert.prove(keys)
    assert "t'_(k+1) = 2 t'_k" in str(result)
    assert "{t'}_{k+1} = 2" in pepcert.explain(result.certificate).text


def test_a_users_symbol_does_not_look_like_v_at_the_start():
    claim = {"for_all": ["V_0"], "assume": ["0 < V_0 < 1"], "rate": "1 - V_0/100"}
    keys = {"algorithm": "gradient-descent", "lipschitz": 1, "mu": 0.1, "step": 1, "claim": claim}
    assert r"\cdot {{V}'}_{0}" in pepcert.explain(pepcert.prove(keys).certificate).text


def test_an_equation_among_the_hypotheses_is_not_called_a_recursion():
    claim = {"for_all": ["step", "lipschitz"], "assume": ["step*lipschitz = 1"]}
    claim |= {"iterations": "all", "bound": "lipschitz/(2*k)"}
    keys = {"algorithm": "gradient-descent", "lipschitz": 1, "step": 1, "claim": claim}
    assert "recursion" not in pepcert.explain(pepcert.prove(keys).certificate).text


def test_a_point_may_use_the_textbooks_inequalities(cli, tmp_path):
    written = pepcert.explain(CERTIFICATES / "condat-vu.json", format="latex")
    written.certificate.save(path := tmp_path / "short.json")
    multipliers = written.certificate.to_dict()["evidence"]["multipliers"]
    assert any(name.startswith(("above", "below")) for name in multipliers["decrease"])
    assert written.certificate.to_dict()["format"] == 3
    assert re.search(r"uses .*(above|below) smooth", cli("check", path)[1])
    assert referee(pepcert.explain(path, format="latex").text)["identity"] == 3
    assert pepcert.crosscheck(path, instances=4).violations == 0


_LETTERS = {"step": "s", "lipschitz": "L", "momentum": r"\beta", "relaxation": r"\lambda"}
_LETTERS |= {k: f"\\{k}" for k in ("mu", "rho", "phi", "tau", "sigma")} | {"norm": r"\mathrm{norm}"}
_LETTERS |= {"probability": "q", "terms": "n", "variance": r"\mathrm{variance}"}
_THEOREMS = ROOT / "examples" / "theorems"


@cache
def published(path):
    """A theorem's written proof, and the values that its scenario gives the free symbols."""
    stored = json.loads(path.read_text())
    given = stored["scenario"].get("parameters", {}) | stored["scenario"].get("problem", {})
    given = given | stored["claim"].get("example", {})
    symbols = stored["claim"].get("for_all", ())
    values = {_LETTERS.get(k, k): float(Fraction(given[k])) for k in symbols}
    return pepcert.explain(path, format="latex").text, values


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(_THEOREMS.glob("*.json")), ids=lambda path: path.stem)
def test_a_published_theorems_printed_proof_is_true_at_its_scenarios_values(path):
    text, values = published(path)
    assert referee(text, **values)["identity"] >= 2


#: Values that hide no factor, as a 1 would, and that meet the hypotheses of each theorem below.
_UNROUND = {"s": 0.3, "L": 1.1, r"\mu": 0.2, "q": 0.35, "n": 3, r"\mathrm{variance}": 0.7}


def nonconvex_or_noisy(name):
    text, values = published(_THEOREMS / f"{name}.json")
    return text, {symbol: _UNROUND[symbol] for symbol in values}


@pytest.mark.parametrize(
    "name",
    [
        "nonconvex-douglas-rachford",
        "nonconvex-proximal-gradient",
        "nonconvex-sgd",
        "page",
        "proximal-gradient-nonconvex-f",
        "sgd-floor",
        "sgd-shrinking-steps",
        "vr-extragradient",
    ],
)
def test_a_nonconvex_or_noisy_theorem_follows_from_its_printed_proof(name):
    text, values = nonconvex_or_noisy(name)
    for seed in range(2):
        assert referee(text, seed, **values)["conclusion"] == 1


@pytest.mark.parametrize(
    "path",
    [
        CERTIFICATES / "ef21-rate.json",
        CERTIFICATES / "vr-extragradient.json",
        slow(CERTIFICATES / "page.json"),
        slow(CERTIFICATES / "diana-rate.json"),
        slow(FORMAT_3 / "lyapunov-floor.json"),
    ],
    ids=lambda path: path.stem,
)
def test_a_nonconvex_or_noisy_certificate_follows_from_its_printed_proof(path):
    checked = referee(pepcert.explain(path, format="latex").text)
    assert checked["identity"] == goals_of(path.stem)
    assert checked["conclusion"] == 1


def test_a_bound_for_a_random_run_prints_no_sum_to_referee():
    text = pepcert.explain(FORMAT_3 / "bound-noise.json", format="latex").text
    assert "The certificate has it in full" in text
    assert not referee(text)


def _bounded_variance(problem):
    space = problem.space("X")
    problem.finite_sum("f", space, ("smooth", 1), terms=3, variance=1, relative_variance=1)
    problem.bounded_below()


@pepcert.algorithm(_bounded_variance, parameters=["step"], state={"x": "X"})
def minibatch(problem, p, x):
    first, second = (problem.f[problem.draw_term()].grad(x) for _ in range(2))
    return x - p.step * (first + second) / 2


def _composite(problem):
    problem.function("f", problem.space("X"), ("smooth", 1))
    problem.function("g", "X", "convex")
    problem.bounded_below()


@pepcert.algorithm(_composite, parameters=["step"], state={"x": "X"})
def proximal_sgd(problem, p, x):
    x_next = problem.g.prox(x - p.step * problem.estimate(problem.f.grad(x), variance=1), p.step)
    problem.residual((x - x_next) / p.step)
    return x_next


_NOISY = {
    "minibatch": lambda: pepcert.certify({"algorithm": minibatch, "step": 0.5}, floor="least"),
    "prox": lambda: pepcert.certify({"algorithm": proximal_sgd, "step": 0.25}, floor="least"),
    "diana": lambda: pepcert.rate(pepcert.load_scenario("diana", terms=2, omega=1)),
    "ef21": lambda: pepcert.rate(pepcert.load_scenario("ef21", terms=3)),
}


@cache
def found_noisy(name):
    return pepcert.explain(_NOISY[name]().certificate, format="latex", simplify=False).text


@pytest.mark.parametrize("name", ["minibatch", "prox", "diana", slow("ef21")])
def test_a_noisy_claim_that_was_just_found_follows_from_its_printed_proof(name):
    assert referee(found_noisy(name))["conclusion"] == 1


#: A theorem, a part of its text, what takes the part's place, and what the referee then says.
_FAULTS = {
    "half the variance in a sum": (
        "nonconvex-sgd",
        r"\mathrm{variance}}{2} \ge",
        r"\mathrm{variance}}{4} \ge",
        "identity",
    ),
    "half the variance in the claim": (
        "nonconvex-sgd",
        r"+ s\,L\,\mathrm{v",
        r"+ \frac{s\,L}{2}\,\mathrm{v",
        "conclusion",
    ),
    "twice the noise in the method": ("nonconvex-sgd", r"{noise}(", r"{noise}(2\,", "inequality"),
    "half the floor in a sum": ("sgd-floor", r"+ 2\,{s}^{2}\,{\s", r"+ {s}^{2}\,{\s", "identity"),
    "half the floor in the claim": (
        "sgd-floor",
        r"\frac{2\,s}{\mu}",
        r"\frac{s}{\mu}",
        "conclusion",
    ),
    "half the noise of a step": ("sgd-shrinking-steps", r"+ 16\,{\s", r"+ 8\,{\s", "identity"),
    "half the noise for every k": (
        "sgd-shrinking-steps",
        r"\frac{16}{\mu",
        r"\frac{8}{\mu",
        "conclusion",
    ),
    "twice the decrease": ("page", r"{\frac{s}{2}\,\textstyle", r"{s\,\textstyle", "conclusion"),
    "the sign of a correction": ("page", r"= g + \nabla", r"= g - \nabla", "identity"),
    "the sign of the start": ("page", "At the start $g = ", "At the start $g = -", "identity"),
    "the sign of a prox's curvature": (
        "nonconvex-proximal-gradient",
        r"- \frac{1}{2\,s}",
        r"+ \frac{1}{2\,s}",
        "inequality",
    ),
    "the sign of a subgradient": (
        "nonconvex-douglas-rachford",
        r"{\xi}_{1} = ",
        r"{\xi}_{1} = -",
        "slope",
    ),
    "the sign of the gap": ("nonconvex-sgd", r"f^\star) \ge 0", r"f^\star) \le 0", "inequality"),
    "the sign of monotonicity": (
        "vr-extragradient",
        r"\rangle \ge 0}{mon",
        r"\rangle \le 0}{mon",
        "inequality",
    ),
}


@pytest.mark.parametrize("fault", _FAULTS)
def test_the_referee_notices_a_fault_in_a_nonconvex_or_noisy_proof(fault):
    name, true, false, kind = _FAULTS[fault]
    text, values = nonconvex_or_noisy(name)
    assert text.count(true) == 1
    with pytest.raises(AssertionError, match=f"this {kind} is false"):
        referee(text.replace(true, false), **values)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("the mean 0 and ", "no term"),
        ("the entries are independent", "no law"),
        ("each product and each value stands for its expectation", "nothing binds"),
    ],
)
def test_the_referee_needs_the_words_that_give_noise_its_meaning(words, complaint):
    assert words in found_noisy("diana")
    with pytest.raises(AssertionError, match=complaint):
        referee(found_noisy("diana").replace(words, ""))


def test_a_product_of_numbers_does_not_read_as_a_mixed_number():
    claim = {"iterations": "all", "bound": "3*(1/2)/k + (1e-1)^2/k"}
    keys = {"algorithm": "gradient-descent", "lipschitz": 1, "step": 1, "claim": claim}
    text = pepcert.explain(pepcert.prove(keys).certificate).text
    assert r"3 \cdot \frac{1}{2}" in text
    assert r"{(\tfrac{1}{10})}^{2}" in text
