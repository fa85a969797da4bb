"""Fault simulation, test generation and self-checking proofs for gate netlists.

Each command of `altsim` is a function here, with the command's options as keywords:

    result = altsim.sim("adder.bench", random=64, seed=5)
    print(result.coverage)
"""


# The `altsim` command starts through this package too, and needs none of its names.
# So they are made when the first is asked for.
def __getattr__(name: str) -> object:
    if name in ("__all__", "__version__") or not name.startswith("_"):
        from ._jobs import PUBLIC

        globals().update(PUBLIC, __all__=[it for it in PUBLIC if it[0] != "_"])
    if name not in globals():
        raise AttributeError(f"module 'altsim' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    __getattr__("__all__")
    return list(globals())
