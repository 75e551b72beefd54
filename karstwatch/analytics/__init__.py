"""The science: pure functions on arrays, with no database, file, clock or UI.

Modules write `scipy.optimize.x` after a bare `import scipy`, which loads a subpackage only when it
is used. Commands that compute nothing then do not wait for SciPy.
"""
