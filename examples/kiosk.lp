\ A kiosk orders papers and magazines before it knows the day's demand.
\ The day is quiet, usual or busy, with probabilities 0.2, 0.5 and 0.3.
\ A paper sells for 2 and a magazine for 5, which the objective has multiplied by those.
Maximize
 profit: - order(papers) - 3 order(magazines)
  + 0.4 sold(quiet,papers) + 1.0 sold(quiet,magazines)
  + 1.0 sold(usual,papers) + 2.5 sold(usual,magazines)
  + 0.6 sold(busy,papers) + 1.5 sold(busy,magazines)
Subject To
 budget: order(papers) + 3 order(magazines) <= 150
 stock(quiet,papers): sold(quiet,papers) - order(papers) <= 0
 stock(quiet,magazines): sold(quiet,magazines) - order(magazines) <= 0
 stock(usual,papers): sold(usual,papers) - order(papers) <= 0
 stock(usual,magazines): sold(usual,magazines) - order(magazines) <= 0
 stock(busy,papers): sold(busy,papers) - order(papers) <= 0
 stock(busy,magazines): sold(busy,magazines) - order(magazines) <= 0
Bounds
 sold(quiet,papers) <= 40
 sold(quiet,magazines) <= 10
 sold(usual,papers) <= 90
 sold(usual,magazines) <= 30
 sold(busy,papers) <= 140
 sold(busy,magazines) <= 45
End
