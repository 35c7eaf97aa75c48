name: newsvendors
generator: mine.newsvendors
n: 10
N: 200
