"""The last lines of every help text that speaks of the thesis."""

THESIS = (
    "The thesis is Sha Hu's Semidefinite Relaxation Based Branch-and-bound Method for Nonconvex "
    "Quadratic Programming (MIT, 2006)."
)
