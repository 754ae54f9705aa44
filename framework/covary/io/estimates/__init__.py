"""An estimator's own tables: three-point estimates and risk registers."""
