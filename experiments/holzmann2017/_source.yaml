short: Holzmann and Klar (2017)
citation: >-
  H. Holzmann and B. Klar (2017). Focusing on regions of interest in forecast evaluation.
  Annals of Applied Statistics 11.
readings:
  - The figures were not at hand, so each is checked through the claims of the text, on a grid of our choice.
  - Below r, CSL is -log F(r). The formula displayed in section 2.1 has the complement.
  - Scenarios A and C scale the t by 0.375 √(2π), which makes the density continuous. B and D use it unscaled.
  - G and H blend distribution functions pointwise, so their densities have a third term.
  - Score differences below 1e-11 of the scores are rounding noise, and never reject. That is so in scenario C for r ≥ 0. In D the forecasts still differ by 1e-8 of their tail mass at r = 3, which is above that tolerance. So samples with no exceedance reject there, in favour of the lighter tail; a coarser tolerance would count those differences as zero.
  - >-
    The paper makes one claim about the best score under Wilcoxon's test, and states no measure. Ours is
    desired less undesired rejections, on average over r. We pooled it over the four scenarios after seeing
    that it fails within A and B. Both are shown.
  - In Tables 2 and 3, "Proportion" is over the whole series, not the evaluation period. Returns are in per cent.
  - The skew-t is that of Fernández and Steel, standardised, as in rugarch; it is not the one of Hansen in arch.
nothing_to_compute:
  Supplement, Hyvärinen score: a definition. The score is conditional(hyvarinen, weight).
names:
  hlt: the heavy left tail
  hrt: the heavy right tail
  G: G (heavy left tail)
  H: H (heavy right tail)
  t: Student t
  skew_t: skew t
  side = lower: Returns below r
  side = upper: Returns above r
colours: {normal: vermilion, t: blue, skew_t: green}
