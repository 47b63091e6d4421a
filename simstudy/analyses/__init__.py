"""The base class, and a file for each kind of analysis."""

KINDS = {
    kind: f"simstudy.analyses.{kind}.{name}"
    for kind, name in {
        "mean_scores": "MeanScores",
        "rejection_rates": "RejectionRates",
        "comparisons": "Comparisons",
        "pairwise": "Pairwise",
        "model_confidence_set": "ModelConfidenceSet",
        "cases": "SingleCases",
        "calibration": "Calibration",
        "autocorrelation": "Autocorrelation",
        "statistics": "SampleStatistics",
        "binary_events": "BinaryEvents",
        "fit_diagnostics": "FitDiagnostics",
        "whole_series": "WholeSeries",
        "expected_scores": "ExpectedScores",
        "properties": "Properties",
        "paired_rates": "PairedRates",
        "mean_differences": "MeanDifferences",
        "residuals": "Residuals",
    }.items()
}
"""The class of each kind, which is imported when it is used. Other packages add theirs."""
