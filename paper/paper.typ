// Every computed number comes from `n`, which `make paper` writes. Strings from it are shown as text.
#let n = json("/build/paper/numbers.json")
#let claim(id) = n.claims.find(c => c.id == id)
#let curve(figure, panel) = n.curves.find(c => c.figure == figure and c.panel == panel)
#let s = n.survey
#let w = n.wide
#let t = n.truncation
// Of the wide survey: the band with the largest κ, below and above the limit on the gap.
#let (safe, unsafe) = w.regions.slice(-2)
#let title = "[Re] Hierarchical quantum master equation with semiclassical Drude dissipation"

#set document(title: title, author: "The hqme project", date: none)
#set page(paper: "a4", margin: (x: 2cm, y: 2.1cm), numbering: "1")
#set text(size: 11pt, lang: "en", region: "gb")
#set par(justify: true)
#set heading(numbering: "1.1")
#show heading: set block(above: 1.3em, below: 0.7em)
#show heading.where(level: 1): set text(size: 12pt)
#set figure(supplement: [Fig.])
#show figure.where(kind: table): set figure(supplement: [Table])
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.caption: it => align(left, text(size: 8.5pt, it))
#set table(stroke: none, inset: (x: 4.5pt, y: 3pt))
#show table: set text(size: 8.5pt)
#show table: set par(justify: false, leading: 0.45em)
#let rule = table.hline(stroke: 0.5pt)

#let plot(name, words, width: 8cm) = figure(
  image("/figures/" + name + ".pdf", width: width),
  caption: [#words From #raw("conf/figure/" + name + ".yaml") and
    #raw("notebooks/" + n.notebooks.at(name) + ".ipynb"), which is kept as run in #raw("figures/" + name + ".ipynb").],
)
#let symbols = (e0: $E degree$, v: $V$, lam: $lambda$, gamma: $gamma$)
#let sources(name) = {
  let marked(mark) = n.curves.filter(c => c.figure == name).map(c => {
    let found = symbols.pairs().filter(((key, _)) => c.at(key).ends-with(mark)).map(pair => pair.at(1))
    if found.len() > 0 [#found.join(", ") (#c.panel)]
  }).filter(x => x != none)
  if marked("*").len() > 0 [Assumed: #marked("*").join("; "). ] else [No parameter is assumed. ]
  if marked("†").len() > 0 [Inferred: #marked("†").join("; "). ]
}
#let two-systems(name) = plot(name)[Two systems in a bath with $kappa =$ #curve(name, "upper").kappa. #sources(name)]
#let pair(left, right) = block(breakable: false, grid(columns: (1fr, 1fr), column-gutter: 0.8cm, left, right))

#align(center)[
  #par(justify: false, text(size: 15pt, weight: "bold", title))

  The hqme project

  #text(size: 9pt)[An independent replication of R.-X. Xu, B.-L. Tian, J. Xu, Q. Shi and Y. J. Yan,
  _J. Chem. Phys._ *131*, 214111 (2009), arXiv:0909.3702 @xu2009. \ The method is theirs. They had no part in this report.]
]

#pad(x: 1cm, y: 0.2cm)[
  *Summary.* The original paper adds one term to the high-temperature treatment of a Drude bath. It argues that the
  resulting equation, HQME, stays physical where the Zusman equation does not, and that one number $kappa$ tells how
  accurate it is. We rebuilt its eight figures from its text and recomputed #n.tally.all of its statements:
  #n.tally.reproduced are reproduced, #n.tally.differs differ, and #n.tally.undecidable rest on a parameter that we had
  to assume. We then tested $kappa$ on random systems. Among #s.systems that resemble the paper's it explains
  #s.kappa_alone.explained of the variance of the logarithm of HQME's error, though for $kappa$ in #s.bands.at(1).band a
  population is typically off by #s.bands.at(1).quantiles.hqme.at(1). Among #w.systems that reach to weak coupling and large
  energy gaps it explains #w.steady.kappa_alone.explained for the steady state, and #w.steady.two_part.explained together
  with the gap. So, unlike the authors, we find that the criterion depends on the system: for a steady state good to
  #w.tolerable, the gap must also be less than #w.limit $k_B T$.
]

= Model and methods

Equation numbers in this report are those of the original. We set $planck = 1$ and $beta = 1 slash k_B T$, and give
energies in units of $k_B T$. A system with Hamiltonian $H$ is coupled through an operator $Q$ to a Gaussian bath with
the Drude spectral density
$ J(omega) = (2 lambda gamma omega) / (omega^2 + gamma^2), $
where $lambda$ is the reorganisation energy and $1 slash gamma$ the memory time. All that the system sees of the bath is
its correlation function. Every method here writes that as
$ C(t) = sum_k c_k e^(-gamma_k t) + 2 Delta delta(t), $
and then solves the same hierarchy of auxiliary density operators (ADOs) $rho_bold(n)$, Eq. (A6), whose first member is the
density matrix of the system. The methods differ only in their coefficients (@methods). All but the last have one exponential,
with rate $gamma$, and so cost about the same.

The classical equation is Kubo's stochastic Liouville equation @kubo1969 @tanimura2006, and the Zusman equation adds
friction to it @zusman1980. The hierarchy is due to Tanimura and Kubo @tanimura1989. Ishizaki and Tanimura took it to low
temperatures, with Matsubara terms and white noise for the remaining ones @ishizaki2005. The scaled form of Eq. (A6) is that
of Shi _et al._ @shi2009.

#figure(
  table(
    columns: 4, align: left,
    rule, [*Method*], [*Bose function*], [$c_0$], [$Delta$], rule,
    [classical], [one term of its Laurent series], [$2 lambda slash beta$], [0],
    [Zusman (ZE)], [two terms], [$2 lambda slash beta - i lambda gamma$], [0],
    [HQME], [three terms], [$2 lambda slash beta - gamma Delta - i lambda gamma$], [$beta lambda gamma slash 6$],
    [M-HQME], [Matsubara series, no term kept], [$lambda gamma [cot(beta gamma slash 2) - i]$],
    [$lambda [2 slash beta gamma - cot(beta gamma slash 2)]$],
    [exact], [Matsubara series, $K$ terms kept], [as for M-HQME], [the terms beyond $K$, Eq. (A5)], rule,
  ),
  caption: [The methods, as expansions of the bath.],
) <methods>

The test case is electron transfer from a donor $|a chevron.r$ to an acceptor $|b chevron.r$, with
$ H = (E degree + lambda) |b chevron.r chevron.l b| + V (|a chevron.r chevron.l b| + |b chevron.r chevron.l a|), quad
  Q = |b chevron.r chevron.l b|. $
The electron starts on the donor, with the bath in equilibrium around it. For one exponential the hierarchy is a
continued fraction, which gives the forward and backward rates $k$ and $k'$ and the equilibrium state in closed form,
Eqs. (28)–(34). The authors call a method positive where both rates and that state are.

HQME replaces what it leaves out of the bath's spectrum, $delta C(omega)$, by white noise of the same height $Delta$.
That is fair if the half width $Gamma$ of $delta C$ is large against $Delta$, which leads to the criterion
$ kappa = sqrt(Gamma slash Delta) > 1, quad beta Gamma approx 6 + sqrt(12 + (beta gamma)^2). $

= What we had to assume

We worked from the paper's text and captions. Its pictures were not available to us, and some parameters are printed
only inside them. We therefore compare with the statements of the text, and never with the published curves.
@systems marks each parameter as stated, inferred or assumed. The baths of Fig. 2 follow from the captions of Figs. 5
and 6, and the slowest bath of Fig. 3 from its Kondo parameter. The coupling in Fig. 2, the fastest bath of Fig. 3, the
values on the curves of Figs. 1, 7 and 8, and all axis ranges are our choice. A claim that rests on an assumed parameter
gets no verdict, whichever way it comes out.

#figure(
  table(
    columns: 14, align: (left, ..(right,) * 13),
    rule, [], table.cell(colspan: 5, align: center)[*System*], table.cell(colspan: 4, align: center)[*Exact curve*],
    table.cell(colspan: 3, align: center)[*Largest error of* $rho_(a a)$], [*ZE*],
    [Figure], ..symbols.values(), $kappa$, [terms], [modes], [ADOs], [error], [HQME], [M-HQME], [ZE], [fails at], rule,
    ..n.curves.map(c => (
      c.figure.slice(3) + " " + c.panel, c.e0, c.v, c.lam, c.gamma, c.kappa, c.terms, c.modes, c.size, c.error,
      c.miss.hqme, c.miss.mhqme, c.miss.ze, c.unphysical,
    )).flatten(), rule,
  ),
  caption: [The systems of Figs. 2–6. Parameters marked \* are assumed, those marked † inferred, and the others stated.
    Errors of the approximations are taken over the plotted window. The last column is the time at which ZE's density
    matrix first has a negative eigenvalue, if that is within the window.],
) <systems>

= The figures

*Positivity* (Fig. 1). ZE is positive in a limited region whose shape depends on every parameter of the system. For
barrierless transfer the region vanishes at $V =$ #claim("ze-barrierless").computed, and for symmetric transfer at $V =$
#claim("ze-symmetric").computed. A symmetric system with $V <= 1$ is safe up to $lambda =$
#claim("ze-symmetric-lam").computed. These thresholds are found by root finding, with $lambda$ from
#n.axes.lam and $gamma$ from #n.axes.gamma. For HQME we sampled the whole range that the paper names, half evenly and
half on a log scale in $V$ and $gamma$, and found #if claim("hqme-positive").computed == "0" [no] else [#claim("hqme-positive").computed] violations.

*Dynamics* (Figs. 2–6). In the middle panel of Fig. 3, whose parameters are all stated, ZE leaves the physical range at
$t =$ #curve("fig3", "middle").unphysical, and HQME stays within #curve("fig3", "middle").miss.hqme of the exact
population. HQME is closer than M-HQME in #claim("hqme-beats-mhqme").out_of systems of Figs. 4–6. It is
not always the best, though. In the upper panel of Fig. 3, at our assumed $gamma$, its error is
#curve("fig3", "upper").miss.hqme, against #curve("fig3", "upper").miss.ze for ZE and
#curve("fig3", "upper").miss.mhqme for M-HQME. Nor is it always small: it is #curve("fig6", "upper").miss.hqme in the
upper panel of Fig. 6, at $kappa =$ #curve("fig6", "upper").kappa. In Figs. 4 and 5 the approximate curves level off above
the exact ones: they leave too much of the electron on the donor.

#pair(
  plot("fig1")[Boundaries of the region in which ZE is positive, with ticks on the positive side. The original's insets
    stand to the right. The values on all curves are assumed.],
  stack(spacing: 0.6cm,
    plot("fig2")[The donor's population for a barrierless system and, in the inset, a symmetric one. #sources("fig2")],
    plot("fig3")[One system in baths of three speeds. #sources("fig3")],
  ),
)
#pair(two-systems("fig4"), two-systems("fig5"))
#pair(two-systems("fig6"), plot("fig7")[The half width of $delta C(omega)$, and its shape (inset). The inset's values of
  $gamma$ are assumed.])
#pair(
  plot("fig8")[Contours of $kappa$, shaded where it exceeds one. The contour values are assumed, as is the starred bath.],
  [*The criterion* (Figs. 7 and 8). The closed form for $Gamma$ is within #claim("half-width").percent of the true half
width. For $beta gamma < 1$, $kappa$ stays above one up to $beta lambda =$
#claim("kappa-reach").computed.],
)

= The claims, one by one

@claims lists each quantitative statement that we found, in our words. A program computes every verdict. The tolerance
is half a unit of the last digit that the paper prints. Where the paper says only that two things look alike, we allow
#n.visible, about the width of a drawn line. Where it says that two things are equal or can differ, the tolerance is our
numerical error. A rule this strict also flags harmless rounding, so each difference is explained here.

#let notes = (
  ze-symmetric: c => [The symmetric P-region survives to $V =$ #c.computed, a little beyond the published #c.published.
    What is left is a sliver at the smallest $gamma$, which a coarser search would miss.],
  forms-equilibrium: c => [The paper says that the electron-transfer and spin-boson forms of the model can reach different
    HQME equilibria. They cannot, and we find #if c.computed == "0" [no difference] else [a difference of #c.computed]. The two forms differ by a displacement of the bath, which involves
    only the imaginary part of $C(t)$, and HQME has that part exactly.],
  forms-exact: c => [The paper expects the two forms to share their rates in an exact theory. Taken as $K(s = 0)$ of
    Eq. (24), the exact forward rates differ by #c.percent for the lower system of Fig. 6. That quantity
    includes the first moments of the transfer, and so depends on where the bath starts.],
  insensitive-wide: c => [The paper holds that the details of the system matter less than $kappa$. Near its own examples
    they do, but over the wider ranges of @wide the gap explains #w.steady.gap_alone.explained of the variance of the
    logarithm of the error, and $kappa$ #w.steady.kappa_alone.explained.],
  arbitrary-systems: c => [The paper recommends HQME for arbitrary systems, and gives no bound on the error. We take the
    bound from its own examples with $kappa > 1$, whose steady states are off by up to #w.worst_accepted. Of the #w.passing
    systems of @wide with $kappa > 1$, #c.spelled are further off than that.],
  lab-temperature: c => [A memory time of 100 fs corresponds to #c.computed K. The published #c.published K is that value
    rounded to the nearest five.],
  lab-alpha: c => [The largest Kondo parameter at that temperature is #c.computed, not #c.published. This too looks like
    rounding in an intermediate step.],
)
#for c in n.claims.filter(c => c.verdict == "differs") [
  - #notes.at(c.id, default: c => [#c.claim: we find #c.computed, against #c.relation #c.published.])(c)
]

#figure(
  placement: auto,
  table(
    columns: (auto, 1fr, auto, auto, auto, auto), align: (left, left, right, right, right, left),
    fill: (_, row) => if row > 0 { (differs: rgb("#fbe3e0"), undecidable: luma(238)).at(n.claims.at(row - 1).verdict, default: none) },
    table.header(rule, [*Sec.*], [*Claim*], [*Published*], [*Computed*], [*Tolerance*], [*Verdict*], rule),
    ..n.claims.map(c => (
      c.section, c.claim, if c.relation == "=" { c.published } else { c.relation + " " + c.published }, c.computed,
      c.tolerance, if c.verdict == "differs" { strong(c.verdict) } else { c.verdict },
    )).flatten(), rule,
  ),
  caption: [The claims, from `paper/claims.json`. Where the paper states a fact in words, "published" is the count or
    bound that the words imply.],
) <claims>

= Beyond the paper: does $kappa$ predict the error?

The original supports its criterion with eleven systems. We drew #s.systems more, with $E degree$ from #s.ranges.e0, $V$
from #s.ranges.v, $lambda$ from #s.ranges.lam and $gamma$ from #s.ranges.gamma. Each was followed for
#s.relaxation_times exact relaxation times, but for no less than $t =$ #s.shortest and no more than $t =$ #s.longest,
with every curve converged to #s.tol.
#if s.unconverged == "" [No system was left unconverged.] else [The seeds #s.unconverged did not converge and are left out.]
A method that runs away has an infinite error. Since a poor truncation can blow up too, we count a runaway only where a
_converged_ curve, on a shorter window, is already far outside the physical range and still growing. That happens in
#s.runaways.mhqme of the systems for M-HQME, in #s.runaways.ze for ZE and in #s.runaways.hqme for HQME.

#grid(columns: (8cm, 1fr), column-gutter: 0.8cm,
  plot("fig9")[Largest error of the donor's population against $kappa$. Lines join the medians of @bands, with bars from
    10% to 90%. This figure is not in the original, and its ranges (`conf/survey.yaml`) are our choice.],
  [
    *$kappa$ sets the trend.* A power law in $kappa$, with exponent #s.kappa_alone.powers.at(0), accounts for
    #s.kappa_alone.explained of the variance of the logarithm of HQME's error (Fig. 9). Single systems scatter around it
    by a factor of #s.kappa_alone.factor (one standard deviation).

    *Here the system's gap adds little.* With $Omega = sqrt(E degree^2 + 4 V^2)$ as a second variable the share becomes
    #s.with_frequency.explained, and the exponent of $Omega$ is #s.with_frequency.powers.at(1). Within these ranges, that
    supports the paper's view that the bath matters more than the system.

    *$kappa > 1$ does not mean accurate.* For $kappa$ in #s.bands.at(1).band, the median error of a population is
    #s.bands.at(1).quantiles.hqme.at(1), and one system in ten is off by more than #s.bands.at(1).quantiles.hqme.at(2).
    For $kappa$ #s.bands.last().band these figures are #s.bands.last().quantiles.hqme.at(1) and
    #s.bands.last().quantiles.hqme.at(2).

    *HQME is usually the best of the three.* It beats ZE in #s.all.wins.ze of the systems and loses in
    #s.all.losses.ze. It beats M-HQME in #s.all.wins.mhqme and loses in #s.all.losses.mhqme. The rest are ties within the
    numerical error, since the two expansions merge at small $gamma$.

    These systems all have moderate to strong coupling, and none has a gap above #s.largest_gap $k_B T$. @wide goes
    beyond both limits.
  ],
)

#figure(
  table(
    columns: 7, align: (left, right, ..(center,) * 5),
    rule, [], [], table.cell(colspan: 3)[*Error: 10%, median, 90%*], table.cell(colspan: 2)[*HQME wins (loses) against*],
    $kappa$, [systems], [HQME], [M-HQME], [ZE], [M-HQME], [ZE], rule,
    ..(..s.bands, s.all).map(b => (
      b.band, b.systems, ..("hqme", "mhqme", "ze").map(m => b.quantiles.at(m).join(",  ")),
      ..("mhqme", "ze").map(m => b.wins.at(m) + " (" + b.losses.at(m) + ")"),
    )).flatten(), rule,
  ),
  caption: [The survey by band of $kappa$, from `data/survey.csv`.],
) <bands>

= Where $kappa$ fails: the system's gap <wide>

$kappa$ is made of $lambda$, $gamma$ and $T$ alone. But a weakly coupled system exchanges energy with the bath at its own
gap, $x = beta Omega$, and HQME's approximation, $coth(x slash 2) approx 2 slash x + x slash 6$, is good only for small $x$.
Detailed balance then puts too much population in the upper level, by
$ epsilon(x) = 1/2 [1 - 1 / (2 slash x + x slash 6)] - 1 / (1 + e^x). $
This does not vanish as $lambda -> 0$, although $kappa$ then grows without limit, and it approaches one half at large $x$.

To test this we drew #w.systems systems with $x$ from #w.ranges.gap, $lambda$ from #w.ranges.lam, $gamma$ from
#w.ranges.gamma and $arctan(2 V slash abs(E degree))$ from #w.ranges.angle degrees. For each we took the trace distance between
HQME's steady state and the exact one, both converged to #w.steady_tol. Many of them relax too slowly to be followed in
time. For the #w.followed in which #w.relaxation_times relaxation times end by $t =$ #w.longest, we also measured the
dynamics as in Fig. 9.
#if w.unconverged == "" [Every solve converged.] else [For the seeds #w.unconverged, a solve did not converge and is left out.]

#grid(columns: (8cm, 1fr), column-gutter: 0.8cm,
  plot("fig10")[HQME's error over the plane of $kappa$ and the gap (a, b), and against the gap alone (c). The background
    of (a) has the colour of $epsilon(x)$, with dashed lines at the values given, so a point that blends in is one that
    the formula predicts. This figure is not in the original, and its ranges (`conf/survey_wide.yaml`) are our choice.],
  [
    *A large $kappa$ is no protection.* With $kappa$ #unsafe.band and $x$ #unsafe.gap, the median error of the steady
    state is #unsafe.steady.median, and the largest #unsafe.steady.worst (Fig. 10). The formula predicts these errors
    with nothing fitted: in four systems of five, the error is between #w.formula_ratio.first() and
    #w.formula_ratio.last() times $epsilon(x)$.

    *The second condition.* $epsilon$ reaches #w.contours.map(c => [#c.error at $x =$ #c.gap]).join(", ", last: " and ").
    If an error of #w.tolerable is tolerable, then $kappa > 1$ has to be joined by
    $ beta sqrt(E degree^2 + 4 V^2) < #w.limit. $
    A $kappa$ near one still brings errors of its own (@regions). With $kappa$ #safe.band and a gap below this limit, the
    median error is #safe.steady.median and the largest #safe.steady.worst.

    *The two together.* Of the variance of the logarithm of the steady state's error, a power of $kappa$ explains
    #w.steady.kappa_alone.explained, a power of $x$ #w.steady.gap_alone.explained, and their product
    #w.steady.both.explained. The sum $epsilon(x) + #w.steady.two_part.amplitude thin kappa^(#w.steady.two_part.power)$,
    with two fitted numbers, explains #w.steady.two_part.explained and is typically within a factor of
    #w.steady.two_part.factor.

    *The dynamics.* Here $kappa$ explains #w.dynamics.kappa_alone.explained, the gap #w.dynamics.gap_alone.explained and
    the product of their powers #w.dynamics.both.explained. This sample lacks the slowest systems, and the donor's
    population hides part of the error where the eigenstates are spread over both sites. Nor is the condition a
    guarantee: with $kappa$ #safe.band and $x$ #safe.gap, a transient is still off by up to #safe.dynamics.worst.

    Both surveys cover downhill electron transfer between two levels. For other systems, every approximate result of our
    package carries `method_error`, an estimate of its distance from the exact one.
  ],
)

#figure(
  table(
    columns: 10, align: (left, left, ..(right,) * 8),
    rule, [], [], table.cell(colspan: 4, align: center)[*Error of the steady state*],
    table.cell(colspan: 4, align: center)[*Error of the dynamics*],
    $kappa$, $x$, ..([systems], [median], [90%], [above #w.tolerable]) * 2, rule,
    ..w.regions.map(r => (
      r.band, r.gap, ..(r.steady, r.dynamics).map(e => (e.systems, e.median, e.high, e.beyond)),
    )).flatten(), rule,
  ),
  caption: [HQME in the wider survey, by $kappa$ and gap, from `data/survey_wide.csv`.],
) <regions>

= How many terms an exact curve needs <terms>

The original's exact curves keep $K$ Matsubara terms, Eq. (A4). Its text asks that $K$ be large enough, but gives no
value. Fig. 11 shows the error that is left at each $K$, with the hierarchy converged. It also has the Padé series of the
Bose function @hu2010 @hu2011, which gives $C(t)$ the same form, and is HQME at $K = 0$.
Among the values of $K$ shown, #t.needed.map(need => [an error of #need.accuracy in all its systems takes #need.matsubara
  Matsubara terms or #need.pade Padé terms]).join(", and ").

#plot("fig11", width: 16cm)[The donor's population with $K$ Matsubara terms (left), and its largest error against $K$ for
  both series (right). This figure is not in the original.]

A reference with only one or two terms is therefore not exact, and would change the comparisons of Figs. 2–6
(@references). With one term, HQME's apparent error moves by up to #t.few.at(0).shift, and is too small in
#t.few.at(0).smaller systems. With two it moves by up to #t.few.at(1).shift. Which of the two approximations in a figure is
the closer would change in #t.few.at(0).reversed systems with one term, and in #t.few.at(1).reversed with two. We do not know which $K$
the authors used.

#figure(
  table(
    columns: 8, align: (left, right, right, right, left, right, right, right),
    rule, [], table.cell(colspan: 3, align: center)[*HQME's distance from*], [],
    table.cell(colspan: 3, align: center)[*Its distance from*],
    [Figure], [exact], $K = 1$, $K = 2$, [other method], [exact], $K = 1$, $K = 2$, rule,
    ..t.systems.map(c => (c.name, ..c.errors.slice(0, 3), (ze: "ZE", mhqme: "M-HQME").at(c.rival), ..c.errors.slice(3))).flatten(), rule,
  ),
  caption: [The largest distance of each approximation from the exact population, and from a reference with one or two
    Matsubara terms.],
) <references>

= Making the exact curves cheap

At these couplings Eq. (A6), cut off as printed, is impractical. #n.hardest.name takes #n.hardest.terms Matsubara terms
and a depth of #n.hardest.depth, and the printed hierarchy with those settings would have more than $10^#n.hardest.textbook_power$
ADOs. Ours has #n.hardest.size. The first two steps below are exact transformations. The others are approximations
that vanish as the hierarchy grows.

*Centring.* When the electron moves, the bath moves by many standard deviations, and a hierarchy expanded around the
donor needs many tiers to get there. We expand around the midpoint $q$ of the spectrum of $Q$. This replaces $Q$ by
$Q - q$ in the friction term and $H$ by $H - 2 lambda q Q$, and starts the Drude mode in a coherent state. It also
removes the cancellation that costs Eq. (33) its digits at large $lambda$ and small $gamma$.

*A better basis for the bath.* The exponentials of $C(t)$ are large and cancel one another. Any matrix $G$ and vectors
$u$, $v$, $w$ with $C(t) = u^T e^(-G t) (v + i w)$ define an equivalent hierarchy,
$ dot(rho) = -(i cal(L) + delta cal(R)) rho - sum_(j k) G_(j k) b_j^dagger b_k rho
  - i sum_k (u_k b_k + v_k b_k^dagger) [Q, rho] + sum_k w_k b_k^dagger {Q, rho}, $
where $b_k$ lowers the index $n_k$. We keep the Drude mode, which alone carries $w$, and let it absorb whatever part of
the other modes the system cannot tell from it. The rest we balance, as control theory does to reduce a linear model.
Errors are weighted towards the frequencies that the system probes, and each balanced mode then matters much less than
the one before. The least important are taken to follow the others instantly, which leaves #n.hardest.modes modes for
#n.hardest.name. The same form stays finite where $gamma$ meets a
Matsubara frequency and $c_0$ diverges.

*An adaptive set of ADOs, with a terminator.* No mode is given a depth. Each solve measures the largest norm that every ADO
reaches, and predicts that of an ADO just outside the set from those of its neighbours. The next set takes those of
largest norm first, until it is a little over twice as large. The terminator replaces the missing ADOs by the white
noise that they would have caused, so that the truncation reflects little back.

*Steps that ignore stiffness.* We expand the propagator in Chebyshev polynomials on an ellipse around the spectrum of
the generator. The work then grows only as the square root of the fastest damping. After a few steps only slow motions
are left, and the states so far span all later ones. In that span the propagator is a small matrix, whose powers give
the rest of the window at once.

*Convergence.* The set grows in every step, and once the curve has nearly settled, the number of Matsubara terms and of
modes grows too. Two truncations can agree by accident, so the error estimate compares the last hierarchy with several smaller ones, over the whole window and
on a logarithmic scale of times. Small hierarchies can also share a fault, such as a rate over a barrier that is far too
fast. Where a rate is slow, the last one therefore has to reproduce its golden-rule value, which needs no hierarchy. The
estimate is here at most #n.tol, and it is not a bound. The test suite compares the exact curves with a separate implementation, and fixed hierarchies
with QuTiP @lambert2023 @lambert2026. Our benchmarks also compare with OQuPy @fux2024, which uses process tensors in place of
a hierarchy.

= Later work by the authors

The authors took the idea further. Tian _et al._ add a second exponential to the bath @tian2010. We could not read that
paper. As other codes quote it, the second rate is $sqrt(42) slash beta$ and the white noise is $beta lambda gamma slash 20$,
which are those of our Padé series with one term. The Padé series itself comes from the same group @hu2010 @hu2011. Ding
_et al._ base an optimised hierarchy for Drude baths on it @ding2011. That paper announces a criterion of its own for the
accuracy, which we could not read either. We therefore claim no priority for the condition on the gap in @wide.

= Conclusion

For systems like their own, the central results of Xu _et al._ hold. One more term of the Bose function, at no real
cost, removes the positivity failures of the Zusman equation throughout the range tested, and $kappa$ orders the errors
that remain, though those at $kappa$ near one are large enough to matter. Our smaller differences concern a threshold,
roundings, and two remarks on the spin-boson form.

We disagree that the criterion is insensitive to the system, and that HQME can be trusted for arbitrary systems. Its
steady state is off by more than #w.tolerable at weak coupling once the gap exceeds #w.limit $k_B T$, however large $kappa$ is.
Both numbers have to be checked. Better still, the exact result for a small system is cheap enough, with the methods
above, to be computed outright.

To rebuild this report with all its figures and numbers, run `make paper`.

#set text(size: 9pt)
#bibliography("references.bib", title: "References", style: "american-physics-society")
