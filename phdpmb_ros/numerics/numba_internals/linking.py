"""Machine code is made only for a function that Python calls, from it and all that it calls in turn.

Numba would optimise and assemble every function with a copy of all its callees, which takes three times as long.
"""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

from llvmlite.binding import Linkage, parse_assembly
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEEDLESS_PASSES = ("WithLifting", "InlineClosureLikes", "NopythonRewrites", "LiteralUnroll", "InlineInlinables")
"""No kernel has a `with`, a closure, a comprehension or an array expression. Looking for them takes 6% of the time."""


class _Fragment(JITCodeLibrary):
    """One function's intermediate code, and a list of its callees."""

    codegen: Any = SimpleNamespace(set_env=lambda *_: None)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Program(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Unlike a fragment, it is part of no other program, so optimising the whole is enough."""
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        """A function is linked only if something before it calls it, so callers come first."""
        callees_first: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in callees_first:
                for callee in library._linking_libraries if isinstance(library, _Fragment) else ():
                    visit(callee)
                callees_first[library] = None

        for library in self._linking_libraries:
            visit(library)
        self._linking_libraries = list(reversed(callees_first))
        super().finalize()

    def _optimize_final_module(self) -> None:
        """What no other program can call may lose its unused arguments, and its status if it cannot fail."""
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = Linkage.internal
        super()._optimize_final_module()

    def _get_module_for_linking(self) -> Any:
        """Nothing links to a program, so the cache needs only its symbols, and not its intermediate code."""
        names = [each.name for each in self.get_defined_functions() if each.linkage == Linkage.external]
        return parse_assembly("".join(f'define void @"{name}"() {{ ret void }}\n' for name in names))


class _Compiler(Compiler):
    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes[:] = [step for step in pipeline.passes if step[0].__name__ not in _NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]


class FragmentCompiler(_Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        super().__init__(typing, target, _Fragment(target.codegen(), "fragment"), *others)


class ProgramCompiler(_Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        program = _Program(target.codegen(), "program")
        program.enable_object_caching()
        super().__init__(typing, target, program, *others)
