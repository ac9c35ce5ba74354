# Fig. 11, which is not in the paper: the Matsubara truncation of its appendix, Eq. (A4).
kind: truncation
systems: [fig4.lower, fig5.lower, fig6.upper]  # panels of other figures
terms: [0, 1, 2, 4, 8, 16]  # the values of K. At 0, the Matsubara series is M-HQME and the Padé series is HQME
tol: 1.0e-5  # of every curve, so smaller errors are not drawn
