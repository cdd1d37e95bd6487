"""The log posterior of a model.

``trees`` is the paper's model. ``terms``, ``shape``, ``background`` and ``pilot`` are the default
model, and the modules beside them serve both.
"""
