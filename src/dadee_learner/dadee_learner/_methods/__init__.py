"""The parts that estimators are made of. All expect inputs and targets of order one.

They train in torch. What they take and return is NumPy, unless it is annotated as a `Tensor`.
"""

from dadee_core._base.extras import require

require("the learner", "torch")
