# The BibTeX entries behind a fit's credits, by key. An entry is cited if a credit contains its
# `credited_as`, in which " | " separates alternatives. Only fields that the credits or CITATION.cff
# give are filled in.
uhecrfit:
  credited_as: "The software: uhecrfit"
  type: misc
  fields:
    author: "{The uhecrfit developers}"
    title: "{uhecrfit}"
CapelMortlock2019:
  credited_as: Capel & Mortlock (2019)
  type: article
  fields:
    author: Capel, Francesca and Mortlock, Daniel J.
    title: >-
      Impact of using the ultra-high-energy cosmic ray arrival energies to constrain source
      associations
    journal: MNRAS
    volume: "484"
    pages: "2324"
    year: "2019"
    eprint: "1811.06464"
    archivePrefix: arXiv
Auger2013:
  credited_as: "JCAP 02 (2013) 026"
  type: article
  fields: {author: "{Pierre Auger Collaboration}", journal: "JCAP", volume: "02", pages: "026", year: "2013"}
Auger2015:
  credited_as: "ApJ 804, 15"
  type: article
  fields: {author: "{Pierre Auger Collaboration}", journal: "ApJ", volume: "804", pages: "15", year: "2015"}
Auger2017:
  credited_as: "JCAP 04 (2017) 038"
  type: article
  fields: {author: "{Pierre Auger Collaboration}", journal: "JCAP", volume: "04", pages: "038", year: "2017"}
Auger2021:
  credited_as: "EPJC 81, 966"
  type: article
  fields: {author: "{Pierre Auger Collaboration}", journal: "EPJC", volume: "81", pages: "966", year: "2021"}
Auger2022:
  credited_as: "ApJ 935, 170"
  type: article
  fields: {author: "{Pierre Auger Collaboration}", journal: "ApJ", volume: "935", pages: "170", year: "2022"}
TelescopeArray2014:
  credited_as: "ApJ 790, L21"
  type: article
  fields: {author: "{Telescope Array Collaboration}", journal: "ApJ", volume: "790", pages: "L21", year: "2014"}
JanssonFarrar2012:
  credited_as: "ApJ 757, 14"
  type: article
  fields: {author: "Jansson and Farrar", journal: "ApJ", volume: "757", pages: "14", year: "2012"}
UngerFarrar2024:
  credited_as: "ApJ 970, 95"
  type: article
  fields: {author: "Unger and Farrar", journal: "ApJ", volume: "970", pages: "95", year: "2024"}
Yushkov2019:
  credited_as: "PoS(ICRC2019)482"
  type: article
  fields: {author: "Yushkov, A. and {Pierre Auger Collaboration}", journal: "PoS", volume: "ICRC2019", pages: "482", year: "2019"}
Auger2022Data:
  credited_as: "zenodo.6504276"
  type: misc
  fields: {author: "{Pierre Auger Collaboration}", doi: "10.5281/zenodo.6504276"}
Ackermann2012:
  credited_as: "Ackermann et al. (2012"
  type: misc
  fields: {author: "Ackermann and others", year: "2012"}
Ackermann2016:
  credited_as: "Ackermann et al. (2016) | Ackermann et al. (2012, 2016)"
  type: misc
  fields: {author: "Ackermann and others", year: "2016"}
Oh2018:
  credited_as: "Oh et al. (2018)"
  type: misc
  fields: {author: "Oh and others", year: "2018"}
Huchra2012:
  credited_as: "Huchra et al. (2012)"
  type: misc
  fields: {author: "Huchra and others", year: "2012"}
Macri2019:
  credited_as: "Macri et al. (2019)"
  type: misc
  fields: {author: "Macri and others", year: "2019"}
Arzoumanian2021:
  credited_as: "Arzoumanian et al. (2021)"
  type: misc
  fields: {author: "Arzoumanian and others", year: "2021"}
Lunardini2019:
  credited_as: "Lunardini et al. (2019)"
  type: misc
  fields: {author: "Lunardini and others", year: "2019"}
Kampert2013:
  credited_as: "Kampert et al. (2013)"
  type: misc
  fields: {author: "Kampert and others", year: "2013"}
Gilmore2012:
  credited_as: "Gilmore et al. (2012)"
  type: misc
  fields: {author: "Gilmore and others", year: "2012"}
Mucke2000:
  credited_as: "Mücke et al. 2000"
  type: misc
  fields: {author: "M{\\\"u}cke and others", year: "2000"}
AlvesBatista2016:
  credited_as: "Alves Batista et al. 2016"
  type: misc
  fields: {author: "{Alves Batista} and others", year: "2016"}
AlvesBatista2022:
  credited_as: "Alves Batista et al. 2016, 2022"
  type: misc
  fields: {author: "{Alves Batista} and others", year: "2022"}
LilowNusser2021:
  credited_as: "Lilow & Nusser (2021)"
  type: misc
  fields: {author: "Lilow and Nusser", year: "2021"}
TALYS:
  credited_as: "TALYS 1.8"
  type: misc
  fields: {author: "Koning and others", howpublished: "TALYS 1.8"}
NuDat2:
  credited_as: "NuDat 2"
  type: misc
  fields: {author: "{Brookhaven National Laboratory}", howpublished: "NuDat 2"}
