Maximize
 profit: 3 x + 2 y
Subject To
 hours: 2 x + 3 y <= 7
 metal: 3 x + y <= 7
General
 x
End
