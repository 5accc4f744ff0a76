"""scikit-learn estimators whose fitted models are plain JSON."""
