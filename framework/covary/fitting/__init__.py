"""From a table of data to a Target.

`observed` reads the table's columns, and `table` fits them: each marginal by `columns`, the
correlation by `dependence`, and then the copula by `choosing` or the lags by `series`. `losses`
says what the data show that the model does not keep. `resampling` serves the bootstrap.
"""
