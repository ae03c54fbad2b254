"""The judge: random methods are put to pepcert, and its answers are tried in plain NumPy.

It knows pepcert only as a user does: by the public functions, the printed statement and the format
page. It shares no code with the tracer, the model or the checker, and so none of their mistakes.

    features, obstacles, choice, methods, duals, splittings, disturbances, questions
                        what is asked: a random method, as the Python that a user would write
    genes, terms, classes, saddles, patterns, singular, wholes, problem, runs
                        that Python function on concrete problems, with every choice made to hurt
    keys, formulas, statement, meaning, names, constants, roots, claims
                        the printed statement, read and tested with only its printed hypotheses
    posed, samples, examples, cycles, lower_bounds
                        a worst case, a cycle or a diverging problem, rebuilt and run
    members             the problem that is said to show that a class is not empty
    conserved           the note on a quantity that the step conserves
    points              where a claim is said to fail, held against its hypotheses
    court               one method from start to end, and results held against each other

`python -m judge --methods 25000`, in `tests/`, is the long run.
"""
