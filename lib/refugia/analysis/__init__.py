"""The analysis of any model, for `notebooks/your_model.ipynb` and `refugia analyse`."""
