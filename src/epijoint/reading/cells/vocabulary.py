"""The words by which column names and labels give away their role, in many languages.

Words are folded (lower case, no accents). ``stem*`` matches the start of a word, and ``*stem*``
any part, as compounds such as ``Meldedatum`` need. Names only ever narrow down the candidates
that the data leaves; in an unknown language the reader falls back on structure, or asks.
"""

import re
from functools import lru_cache

from epijoint.text import fold, words


class Words:
    """A set of words with one meaning."""

    def __init__(self, text: str) -> None:
        stems = (fold(stem).replace("*", ".*") for stem in text.split())
        # The same few words come back in every column of a wide table.
        self._match = lru_cache(maxsize=4096)(re.compile("|".join(stems)).fullmatch)

    def __contains__(self, word: str) -> bool:
        return self._match(word) is not None

    def found_in(self, name: str) -> bool:
        return any(map(self._match, words(name)))


DATE = Words(
    """date* *date *datum* data dato datoer dt fecha* jour day dag dia giorno tag time timestamp
    period* paiva pvm dzien tarih tanggal дата *日付* *日期* *年月日* 날짜 onset index
    yyyymmdd ymd ngay التاريخ تاريخ תאריך ημερομηνια"""
)
WEEK = Words(
    """week *week weeknum* weekno weekend* weekstart* wk kw *woche semaine semana sem settimana
    semaines semanas settimane uge uke vecka veckonummer viikko tydzien tyden yearweek yw se
    неделя 週 周 *週別* *周次* minggu hafta"""
)
YEAR = Words(
    "year *year yr *jahr annee an ano anio anno jaar ar aar vuosi rok год 年 *年份* tahun yil"
)
MONTH = Words("month monat mois mes mese maand maned manad месяц 月")
DAY = Words("day tag jour dia giorno dag день 日")
CALENDAR = Words("dow doy weekday holiday wochentag")
START = Words(
    """*start* begin* commenc* first from debut inicio inizio desde *anfang *beginn von van
    monday montag lundi wc"""
)
END = Words("end ending ended weekend* *enddate last to fin final fine fim hasta *ende bis eind*")
VINTAGE = Words(
    """updat* lastupdate* asof as version issue vintage snapshot extract* download* release*
    revis* datenstand stand maj actualiz* atualiz* aggiorn* created modified load*"""
)
PUBLISHED = Words("publi* veroffentl*")

CASES = Words(
    """case *cases conf numconf
    cas caso casos casi cazuri fall falle faelle
    *fallzahl* anzahlfall *falle *faelle *infekt* infect* infecc* infiz* positi* pos confirm*
    conferm* bestatigt* bestaetigt* contagi contagios contagiados gevallen besmett* tilfaelde
    tilfeller smitte* tapau* przypadk* zakaz* nakaz* pripad* vaka kasus *erkrank* notifications
    ili ilitotal incident случа* заболе* зараж* підтвердж* κρουσμ*
    *感染* *陽性* *确诊* *確診* *病例* *확진* eset esetek esetszam fertozott*
    nhiem kes slucaj* okuzb* atvej*
    *اصاب* *حالات* מאומת*"""
)
OTHER_MEASURES = Words(
    """*death* dead died deceas* fatal* mortal* dece* dc *todes* tote *verstorb* gestorben
    *sterbe* muert* fallec* defunc* def obito* mort morts morti mortes overled* dode doda dodsfall
    avlidna kuol* zgon* umrti olum умер* смерт* *死* *사망* recover* recuper* *genes* guari* gueri*
    curados cured dimess* discharg* altas выздоров* hosp hospitali* hospitaliz* ospedal*
    ricoverat* admis* admit* ingres* icu uci uti rea intensiv* ziekenhuis* indlag* ventilat*
    active activos ativos actifs aktiv* attual* current* negativ* vaccin* vacun* impf* doses
    isolament* quarant* acompanhamento *重症* *入院* *退院* elhunyt* halal* gyogyult*
    vong meninggal kematian sembuh vefat iyilesen vindeca* umrl* θανατ* *وفيات* *تعاف* נפטר*"""
)
POPULATION = Words("pop popul* pobla* popol* *einwohner* bevolk* inwoner* habitant* befolk*")
CONFIRMED = Words("confirm* conferm* positi* pos bestatigt* bestaetigt* *陽性*")
RULED_OUT = Words("negativ* negatif* discard* descartad* excluded not")
_SUSPECTED = "probab* suspect* sospe* suspeit* verdacht* possible"
SUSPECTED = Words(_SUSPECTED)
#: Words that narrow a count down to some of the cases.
PARTIAL = Words(
    f"""{_SUSPECTED} prob local import* reinfect* reinfek* pcr antigen* lfd asympt* severe
    male males female females men women unvaccinated"""
)
LOCAL = Words(
    "local locally locaux locales locais acquired autochthon* autocton* indigenous domestic"
)
IMPORTED = Words("import imports imported importe importes importad* importat* importiert*")
TESTS = Words("test tests tested testing teste* testat* *getest* tamponi prueba* samples")
DERIVED = Words(
    """rate rates ratio per % pct percent* porcent* pourcent* prozent proportion share anteil
    quote taux tasa taxa tasso *inzidenz* 100 1000 100000 million capita avg average mean
    median smooth* rolling moving ma mm movil movel moyenne mittel* promedio gemiddeld* change
    variaz* variation growth trend lower upper ug og ci lo hi positivity positivite positividad
    prev previous expected predict* forecast* baseline threshold r rt 7 14 28 prop"""
)
#: Of those, the words for what is not counted at all.
LEVELS = Words(
    """rate rates % pct percent* porcent* pourcent* prozent* proportion share anteil taux tasa taxa
    tasso *inzidenz* 100000 concentration *konzentration* copies viruslast"""
)
NEW = Words(
    """new newcases newly daily weekly incident nouveau* nouv nuevo* nueva* nuov* novo* nova*
    neu neue* neuinfekt* neuerkrank* nieuw* nye nya nowe nove uudet yeni quotidien* diari*
    giornalier* taglich* dagelijk* increase increment* нов* *新*"""
)
CUMULATIVE = Words(
    """cum cumcases todate *cumul* *kumul* *kumm* accum* cumsum running
    ytd skumul* *累* *누적* накоп*"""
)
TOTAL = Words("total* subtotal tot totaal totalt *gesamt* summe sum overall totaux всего")
WEEKLY = Words("weekly semanal* hebdo* wochentlich* settimanal* wekelijk* glissant*")
AMOUNT = Words(
    """count counts value val values n nb nbr num number nombre numero *anzahl* zahl wert valeur
    valor valore aantal antal antall liczba pocet cantidad quantidade freq frequency obs
    entries incidence reported observed количество"""
)
FILLER = Words(
    "of de di del des der by the no nr covid sars cov 2 19 lab all day today report* date"
)
REPORTERS = Words("provider providers sites sentinels practices facilities reporters praxen melder")

IDENTIFIER = Words("id uid objectid fid uuid key identifi* record row no nr index unnamed")
ENGLISH_LABELS = Words("date day weekday dow doy week month year time index row age holiday flag")
SURE_CODE = Words("id *uid *code codigo codice identifi*")
NAME = Words("*name nom nome nombre naam namn navn nazwa nazev denominazione label")
REMARK = Words("note notes comment* remark* footnote* bemerkung* flag")
FLAG = Words("flag flags")
INCOMPLETE = Words(
    "incomplet* provisi* provisoir* provisori* prelim* partial vorlaufig* unvollst* voorlopig*"
)
SOURCE = Words("source* url link fonte fuente quelle bron unit units status")
CODE = Words(
    """*code* cod codi* *codigo kod* id uid geoid idlandkreis iso fips nuts lau insee ibge ags gkz
    teryt *unitid abbr* abb sigla nr zip"""
)
COORDINATE = Words("lat latitud* lon long lng longitud* x y")
#: Places, from the largest to the smallest.
PLACES = (
    Words("continent* kontinent"),
    Words("countr* nation pays pais paese stato land kraj страна 国"),
    Words(
        """*region* regio regiao reg state states estado uf *bundesland* ccaa comunidad* canton
        governorate* gouvernorat kanton wojewodztwo lan fylke
        maakunta prefecture oblast регион область *都道府県* 省
        縣市 megye judet tinh المحافظة"""
    ),
    Words("provin* dep depart* dept"),
    Words(
        """county counties *kreis* district* distri* bezirk powiat okres arrondissement borough
        utla ltla admin lga woreda kabupaten"""
    ),
    Words(
        """municip* commune comune comuna concelho gemeinde* gemeente* kommun* kunta city town
        ville ciudad cidade citta stadt zip zipcode postcode postal plz parish upazila
        subcounty subdistrict kecamatan barangay"""
    ),
)
#: The rank of a place whose name does not say how large it is.
ANY_LEVEL = 2.5
ANY_PLACE = Words(
    """territor* location* area areaname place geo geography entity jurisdiction zone zona lieu
    lugar localid* ort gebiet* fips nuts combined iso maille organisationunit* orgunit*"""
)
_AGE = """age ages aged agegroup* ageband* agegrp* alter alters* edad* idade etaria etario eta
    leeftijd* alder* wiek vek ika ikaryhma возраст *年代* *年齢* *年齡* *年龄*"""
_SEX = """sex sexe sexo sesso gender genero genre geschlecht geslacht kon kjonn plec pohlavi
    sukupuoli пол *性別* *性别*"""
_SITES = "lab laboratory hospital facility clinic site school ward"
_BIRTH = "birth* dob nacimiento nascimento naissance geburt*"
AGE, SITES, BIRTH = Words(_AGE), Words(_SITES), Words(_BIRTH)
BREAKDOWNS = Words(f"{_AGE} {_SEX} race raca ethnic* etnia")
STRATA = Words(
    f"""{_AGE} {_SEX} {_SITES} race raca ethnic* etnia stratum strata variant* lineage serotype
    subtype vaccin* impfstatus origin imported setting occupation nationality *境外*"""
)
SEXES = Words(
    """m f w h v k male* female* man men woman women homme* femme* hombre* mujer* masculin*
    feminin* femenin* maschi* femmin* mannlich weiblich manner frauen vrouw* mannen maend kvinder
    kvinn* 男* 女* муж* жен*"""
)
UNSPECIFIED = Words(
    """unknown unk unspecified undated missing inconnu* unbekannt onbekend desconocid* ignorad*
    sconosciut* okand ukendt ukjent 不明"""
)
PERSONAL = Words(f"patient paciente outcome onset symptom* sintoma* {_BIRTH}")
MEASURE_COLUMN = Words(
    """indicator* indicateur indicador* indikator measure* metric* kennzahl
    disease* pathogen* virus maladie enfermedad doenca malattia krankheit erreger target"""
)
PATHOGENS = Words(
    """*virus* *viren influenza* parainfluenza* flu grippe gripe rsv vrs hmpv adeno rhino denv
    yamagata byamagata bvictoria *subtyp* *serotyp* untyped"""
)
PARTS_OF_WORLD = Words("africa* america* asia* europe* oceania pacific mediterranean caribbean")
_SCALE = "level niveau nivel livello ebene granularit* maille scale"
SCALE, LEVEL = Words(_SCALE), Words(f"type typ tipo {_SCALE}")
#: Numbers that describe a case or its surroundings, and count nothing.
TRAITS = Words(
    """weight height bmi peso poids gewicht ct days duration delay contacts temp temperatur*
    humidity humedad umidade rain rainfall precip* mobility stringency"""
)

_ALL = Words(
    """total* totaal totaux tot all alle tous toutes tout todos todas tutti tutte both ambos
    beide *gesamt overall ensemble zusammen summe sum suma ogolem razem celkem yhteensa
    kaikki samtliga ialt alt всего итого *合計* 全国 全体"""
)
_ALL_OF = Words(
    """age* sex* gender* group* gruppe* alter* edades les los las de of i in the classes persons
    people grand general* geral cases region* areas states countries ages combined confondus
    national* nacional nazionale"""
)
_SO_FAR = re.compile(r"\b(to date|so far|a ce jour|depuis le debut|hasta la fecha|bisher)\b")
_WINDOW = re.compile(
    r"\b(?!1 |19 )\d\d? (?:last |derniers )?(?:d|days?|tagen?|jours|dias|giorni|dagen|weeks)\b"
    r"|\blast (?:year|season|month)\b"
)


@lru_cache(maxsize=4096)
def means_all(label: str) -> bool:
    """Tell whether a label is one such as "Total", "All ages" or "Tous âges"."""
    parts = words(label)
    return any(p in _ALL for p in parts) and all(p in _ALL or p in _ALL_OF for p in parts)


def names_cumulative(name: str) -> bool:
    """Tell whether a name is one such as "Cumulative cases" or "Cases to date"."""
    return CUMULATIVE.found_in(name) or bool(_SO_FAR.search(" ".join(words(name))))


def names_window(name: str) -> bool:
    """Tell whether a name is that of a moving sum, such as "Cases in the last 21 days"."""
    return bool(_WINDOW.search(" ".join(words(name))))


def means_of_which(label: str) -> bool:
    """Tell whether a label is one such as "of which imported"."""
    return bool(re.match(r"(of wh(ich|om)|dont|davon|darunter|di cui|waarvan|varav) ", fold(label)))


def names_time(name: str) -> bool:
    return DATE.found_in(name) or WEEK.found_in(name)


def place_level(name: str) -> float | None:
    """Rank a column of places from 0 (continent) up, or return None if it names no place."""
    if LEVEL.found_in(name) and not CODE.found_in(name) and not NAME.found_in(name):
        return None
    levels = [level for level, place in enumerate(PLACES) if place.found_in(name)]
    if levels:
        return min(levels)
    return ANY_LEVEL if ANY_PLACE.found_in(name) else None
