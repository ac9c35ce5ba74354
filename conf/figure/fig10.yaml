# Fig. 10, which is not in the paper: error against kappa and the gap.
# `make survey` computes its data from conf/survey_wide.yaml.
kind: gap
tolerable: 0.05  # the error that sets the condition on the gap
contours: [0.01, 0.05, 0.2]  # the gaps at which the closed formula gives these errors are marked
bands: [1, 4]  # boundaries between the bands of kappa
smallest: 1.0e-3  # smaller errors are drawn in the colour of this one
