# Fig. 9, which is not in the paper: error against kappa. `make survey` computes its data from conf/survey.yaml.
kind: survey
bands: [1, 1.5, 2.5, 4]  # boundaries between the bands of kappa
largest: 3  # larger errors are drawn at this value
