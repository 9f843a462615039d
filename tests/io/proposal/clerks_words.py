"""What the disguised files are written in. These words were chosen apart from the proposal's own vocabulary."""

ROLES = "name residents homes deaths injured sum number remarks date round sex age indicator value".split()  # noqa: SIM905
HXL = {
    "name": "#adm2+name",
    "residents": "#population",
    "homes": "#population+households",
    "yield": "#affected+damaged",
    "collapse": "#affected+destroyed",
    "deaths": "#affected+killed",
    "injured": "#affected+injured",
    "sum": "#affected+total",
    "number": "#meta+id",
    "remarks": "#description",
    "date": "#date",
    "round": "#meta+round",
    "sex": "#group+sex",
    "age": "#group+age",
    "indicator": "#indicator+name",
    "value": "#indicator+num",
}
REMARKS = ("{} tents sent", "road {} blocked", "team {} on site", "phoned, see note {}", "school no. {} closed")


def _headers(*lines):
    """In the order of ROLES, with `|` between a role's spellings."""
    return {role: words.split("|") for role, words in zip(ROLES, "; ".join(lines).split("; "), strict=True)}


LANGUAGES = {
    "English": {
        "headers": _headers(
            "District|Ward|Town|Locality; Population|Residents|Total population; Homes|Dwellings|Households|Houses",
            "Deaths|Dead|Killed|Fatalities; Injured|Injuries; Total damaged|Affected|Total affected; S/N|No.|#|Sl No",
            "Remarks|Notes|Comments; Date|Reporting date; Round; Sex|Gender; Age|Age group; Indicator; Value",
        ),
        "grades": {
            "two": [("Damaged", "Destroyed"), ("Partially damaged", "Fully destroyed"), ("Damaged", "Collapsed")],
            "four": [("Slight", "Moderate", "Extensive", "Complete")],
            "ems": [("D1", "D2", "D3", "D4", "D5"), ("Grade 1", "Grade 2", "Grade 3", "Grade 4", "Grade 5")],
            "tags": [("Yellow", "Red"), ("Yellow tag", "Red tag")],
        },
        "syllables": (
            "Ash Brook Cran Dun Elm Fern Gold Hazel Ivy King Lark Mill North Oak Pen Quar Rush Stone Thorn Whit",
            "ford wick bury field leigh combe haven stead worth minster bridge thorpe",
        ),
        "suffix": "{} District",
        "total": ("Total", "TOTAL", "Grand Total", "All areas", "Overall"),
        "subtotal": "Subtotal",
        "province": "Westshire",
        "all": "all",
        "title": "Earthquake damage by district",
        "encoding": "utf-16",
        "delimiter": ",",
    },
    "Japanese": {
        "headers": _headers(
            "市町村|市町村名; 人口; 世帯数|住宅数; 死者|死者数; 負傷者|負傷者数; 住家被害計|合計; 番号|No.",
            "備考; 日付; 回; 性別; 年齢; 項目; 値",
        ),
        "grades": {"two": [("半壊", "全壊")], "local": [("一部損壊", "半壊", "全壊"), ("一部破損", "半壊", "全壊")]},
        "syllables": ("北 南 東 西 上 下 新 奥", "松 竹 梅 桜 杉 柳 鶴 亀 鷹 藤", "川 山 浜 沢 崎 原 浦 野", "町 村"),
        "suffix": "{}役場",
        "total": ("合計", "計", "総計"),
        "subtotal": "小計",
        "province": "青波県",
        "all": "総数",
        "title": "地震による被害の状況",
        "encoding": "cp932",
        "delimiter": ",",
    },
    "Turkish": {
        "headers": _headers(
            "İlçe|Mahalle; Nüfus; Konut Sayısı|Hane Sayısı; Can Kaybı|Ölü; Yaralı; Toplam Hasarlı; Sıra No",
            "Açıklama; Tarih; Tur; Cinsiyet; Yaş Grubu; Gösterge; Değer",
        ),
        "grades": {"two": [("Hasarlı", "Yıkık")], "four": [("Az Hasarlı", "Orta Hasarlı", "Ağır Hasarlı", "Yıkık")]},
        "syllables": (
            "Ak Kara Yeşil Gök Çam Taş Söğüt Gül Işık Demir Kızıl Üzüm Bağ Şahin Ilgın Öz",
            "pınar köy dere tepe hisar ova yazı bahçe çeşme konak yurt",
        ),
        "suffix": "{} Mahallesi",
        "total": ("Toplam", "GENEL TOPLAM"),
        "subtotal": "Ara Toplam",
        "province": "İl Geneli",
        "all": "Toplam",
        "title": "Deprem hasar tespit sonuçları",
        "encoding": "cp1254",
        "delimiter": ";",
    },
    "Spanish": {
        "headers": _headers(
            "Municipio|Comuna; Población|Habitantes; Viviendas|Hogares; Fallecidos|Muertos; Heridos|Lesionados",
            "Total afectadas; N°; Observaciones; Fecha; Ronda; Sexo; Edad; Indicador; Valor",
        ),
        "grades": {
            "two": [("Viviendas dañadas", "Viviendas destruidas"), ("Averiadas", "Destruidas")],
            "local": [("Daño leve", "Daño moderado", "Destruidas")],
        },
        "syllables": (
            "Peña Villa Monte Río Valde Torre Cañada Fuente Puerto Castro Nava Almo",
            "flor verde mayor león seca hermosa frío nuño rubia alcón longa",
        ),
        "suffix": "Municipio de {}",
        "total": ("Total", "Total general", "Suma"),
        "subtotal": "Subtotal",
        "province": "Provincia",
        "all": "Total",
        "title": "Evaluación de daños por el sismo",
        "encoding": "cp1252",
        "delimiter": ";",
    },
    "Italian": {
        "headers": _headers(
            "Comune; Popolazione|Residenti|Abitanti; Abitazioni; Morti|Vittime|Deceduti; Feriti; Totale colpite; N.",
            "Note; Data; Rilevazione; Sesso; Età; Indicatore; Valore",
        ),
        "grades": {
            "two": [("Danneggiate", "Distrutte"), ("Abitazioni danneggiate", "Abitazioni crollate")],
            "local": [("Danno lieve", "Danno medio", "Crollo")],
        },
        "syllables": (
            "Castel Rocca Monte Pietra Colle Villa Borgo Campo Serra Fonte Poggio Civita",
            "nuovo bianca forte lungo chiaro secca doro falcò marina grande verità",
        ),
        "suffix": "Comune di {}",
        "total": ("Totale", "Totale complessivo"),
        "subtotal": "Subtotale",
        "province": "Provincia",
        "all": "Totale",
        "title": "Censimento dei danni del sisma",
        "encoding": "cp1252",
        "delimiter": ";",
    },
    "Indonesian": {
        "headers": _headers(
            "Kecamatan|Desa; Jumlah Penduduk|Penduduk; Jumlah Rumah; Meninggal|Meninggal Dunia; Luka-luka|Luka",
            "Total Rusak; No; Keterangan; Tanggal; Putaran; Jenis Kelamin; Umur; Indikator; Nilai",
        ),
        "grades": {
            "two": [("Rumah Rusak", "Rumah Hancur"), ("Rusak", "Roboh")],
            "local": [("Rusak Ringan", "Rusak Sedang", "Rusak Berat")],
        },
        "syllables": (
            "Suka Karang Tanjung Batu Giri Mekar Pasir Cipta Banyu Wana Tegal Sindang",
            "maju sari jaya mulya wangi rejo asih luhur bakti mukti laut",
        ),
        "suffix": "Kec. {}",
        "total": ("Jumlah", "JUMLAH", "Total"),
        "subtotal": "Sub Total",
        "province": "Kabupaten",
        "all": "Semua",
        "title": "Data kerusakan akibat gempa bumi",
        "encoding": "cp1252",
        "delimiter": ",",
    },
    "Greek": {
        "headers": _headers(
            "Δήμος|Κοινότητα; Πληθυσμός|Κάτοικοι; Κατοικίες; Νεκροί; Τραυματίες; Σύνολο πληγέντων; Α/Α",
            "Παρατηρήσεις; Ημερομηνία; Γύρος; Φύλο; Ηλικία; Δείκτης; Τιμή",
        ),
        "grades": {
            "two": [("Με ζημιές", "Κατεστραμμένες"), ("Με βλάβες", "Καταρρεύσεις")],
            "tags": [("Κίτρινα", "Κόκκινα")],
        },
        "syllables": (
            "Καλο Παλαιο Νεο Μεγαλο Ασπρο Πετρο Λευκο Ξηρο Δαφνο Κρυο Ψηλο Χρυσο",
            "χώρι βρύση κάμπι λίμνη πύργος βούνι νέρι κάστρο ράχη πηγή",
        ),
        "suffix": "Δήμος {}",
        "total": ("Σύνολο", "ΣΥΝΟΛΟ", "Γενικό σύνολο"),
        "subtotal": "Μερικό σύνολο",
        "province": "Περιφέρεια",
        "all": "Σύνολο",
        "title": "Καταγραφή ζημιών από τον σεισμό",
        "encoding": "cp1253",
        "delimiter": ";",
    },
}
