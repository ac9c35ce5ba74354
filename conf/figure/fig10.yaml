# Fig. 10, which is not in the paper: error against kappa and the gap.
# `make survey` computes its data from conf/survey_wide.yaml.
kind: gap
tolerable: 0.05  # the error that sets the condition on the gap
contours: [0.01, 0.05, 0.2]  # errors whose gaps, by the closed formula, are marked
bands: [1, 4]  # edges between the bands of kappa
smallest: 1.0e-3  # errors below this get its colour
