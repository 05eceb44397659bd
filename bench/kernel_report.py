"""What ptxas makes of the kernels: registers, spills, and instructions in each unit of work."""

from itertools import product

from gpu_nrpa.engine.backends.cuda.program import Specialisation
from gpu_nrpa.engine.backends.cuda.sources import PLAYOUT_FILES, REPAIR_FILES
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.generator import generate

from . import tables
from .kernel_costs import compile_for, instructions

ARCHITECTURES = (75, 80, 90, 120)
# Up to 1,024 and 3,072 columns; no stock, Solomon's one and the paper's six; breaks; a mixed fleet.
SPECIALISATIONS = [
    Specialisation(*values) for values in product((1, 3), (0, 1, 6), (False, True), (False, True))
]
_WITH_THE_WALK = Specialisation.of(encode(generate(rules="goods"), "cost").data)
RULES = {
    "Solomon's": Specialisation(1, 1, breaks=False, mixed=False),
    "The paper's": Specialisation(1, 6, breaks=True, mixed=True),
    "Two windows, floating break": Specialisation(1, 7, breaks=False, mixed=True, windows=2),
    "All": Specialisation(1, 7, breaks=False, mixed=True, windows=2, route_rules=True),
    "All, mixed fleet": Specialisation(1, 7, False, True, windows=2, route_rules=True, mixed_fleet=1),
    "All, with the walk": _WITH_THE_WALK,
    "All, with delays too": _WITH_THE_WALK._replace(delays=True),
}
KERNELS = {
    "run_playouts": (PLAYOUT_FILES, ("step", "block")),
    "run_repair": (REPAIR_FILES, ("insertion", "filter", "block", "placing", "stretch", "removal")),
}


def main() -> None:
    for kernel, (files, units) in KERNELS.items():
        rows = []
        for name, specialisation in RULES.items():
            usages = [compile_for(specialisation, each, files)[0][kernel] for each in ARCHITECTURES]
            counts = instructions(specialisation, ARCHITECTURES[0], files, kernel)
            registers = " / ".join(str(usage["registers"]) for usage in usages)
            spills = sum(usage["spills"] for usage in usages)
            rows.append([name, registers, spills, *(counts[unit] for unit in units)])
        print(f"{kernel}: registers for sm_{ARCHITECTURES}, and instructions for the first\n")
        print(tables.markdown(["Rules", "Registers", "Spilled bytes", *units], rows))


if __name__ == "__main__":
    main()
