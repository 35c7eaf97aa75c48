\ The kiosk on a usual day.
Maximize
 profit: - order(papers) - 3 order(magazines) + 2 sold(papers) + 5 sold(magazines)
Subject To
 budget: order(papers) + 3 order(magazines) <= 150
 stock(papers): sold(papers) - order(papers) <= 0
 stock(magazines): sold(magazines) - order(magazines) <= 0
Bounds
 sold(papers) <= 90
 sold(magazines) <= 30
End
