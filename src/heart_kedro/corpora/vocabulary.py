"""What the words in a folder's name, a header or a cell usually mean, in several languages."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache


@lru_cache(maxsize=2**14)
def words(text: str) -> tuple[str, ...]:
    """Runs of letters, in lower case and without accents; camelCase is two words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    bare = re.sub("[\u0300-\u036f\u200c]", "", unicodedata.normalize("NFKD", spaced))
    return tuple(re.findall(r"[^\W\d_]+", unicodedata.normalize("NFC", bare)))


def word_set(text: str) -> frozenset[str]:
    return frozenset(words(text))


_HEALTHY = word_set(
    """normal normals normale normales normaal normalny healthy control controls well gesund
    unauffällig sano sanos sana sain sains saine saudável gezond zdrowy sehat absent
    negative норма нормальный здоровый здоровые здоров 正常 健康 정상 طبيعي طبیعی سالم"""
)
_ILL = word_set(
    """abnormal abnormals anormal anormale anormales abnormaal murmur murmurs ill sick unhealthy
    disease diseased pathological pathologic pathology present positive stenosis regurgitation
    insufficiency prolapse extrasystole extrastole extrahls extrahs artifact artefact gallop
    arrhythmia innocent benign mvp vsd asd pda chd rhd cad krank auffällig pathologisch geräusch
    herzgeräusch stenose insuffizienz soplo soplos enfermo enfermos patológico estenosis sopro
    doente souffle malade pathologique soffio malato ruis ziek szmer chory üfürüm шум шумы
    патология больные стеноз 異常 异常 雜音 杂音 雑音 心雑音 心雜音 心杂音 비정상 심잡음 잡음
    غیرطبیعی سوفل"""
)
# Too short to mean anything inside a longer name.
_SHORT_CLASSES = frozenset({"n", "as", "ar", "mr", "ms", "md", "tr", "s3", "s4"})
CLASS_WORDS = _HEALTHY | _ILL
SPLITS = word_set(
    """train training trainset trainval test testing tests testset val valid validation validate
    dev devel development eval evaluation holdout heldout held fold folds split splits cv
    trainingsdaten testdaten validierung entrenamiento prueba pruebas validación treino
    treinamento teste validação entraînement apprentissage addestramento обучение тест валидация
    训练 训练集 测试 测试集 验证 验证集 訓練 訓練集 測試 測試集 学習 テスト 検証 학습 테스트"""
)
_FILLERS = word_set(
    """data dataset set sets audio audios wav wavs wave mp flac files file recordings recording
    records sound sounds samples clips pcg heart daten aufnahmen datos données labelled labeled"""
)
_FORMAT = re.compile(
    r"(?i)(?<![^\W_])(?:wavs?|wave|mp[34]s?|m4a|3gp|flac|ogg|opus|aac|aiff?|amr|wma|webm|mat|matlab"
    r"|wfdb|hea|dat|csv|tsv|txt|text|ascii|npy|numpy|[eb]df|acq|biopac|labchart)(?![^\W_])"
)
_FORMAT_QUALIFIERS = _FILLERS | word_set("format formats export exports exported version")
_SPLIT_QUALIFIERS = word_set("out hold final external internal public private hidden de new and")
_UNLABELLED = re.compile(
    r"(un|non|not|no|without)(yet)?(label+(ed|s)?|sorted|classified|annotated|reviewed|diagnosed"
    r"|categori[sz]ed|assigned)|^(to(be)?(do|label+(ed)?|sort(ed)?|review(ed)?|classify|predict)"
    r"|pending|inbox|incoming|sinetiquetas?|sinetiquetar|sinclasificar|semrotulo|ohnelabel"
    r"|unsortiert|unbeschriftet|ungelabelt|nonetiquetee?s?|sansetiquette|未标注|未標註|未分类"
    r"|未分類|безметки|неразмеченные)$"
)
_PLACEHOLDER = re.compile(
    r"[-\u2013\u2014?._/*]+|#?n[/.] ?a\.?|<na>|na|null|#(value!|ref!|name\?)|t\.?b\.?[acd]\.?"
    r"|to ?do|pending|missing|not (available|applicable|recorded)|unlabell?ed|k\.a\."
)
_NOBODY = frozenset(
    {"unknown", "unk", "none", "nan", "anon", "anonymous", "no id", "unbekannt", "desconocido"}
)
_SITE = re.compile(
    r"[aptm]v|aor|pul|tri|mit|aort\w*|pulmon\w*|tri[ck]usp\w*|mitral\w*|apex|apical|erbs?"
    r"|[lr][ul]sb|phc"
)
_LESION = re.compile(r"e?sten\w*|regurg\w*|insuf\w*|prolaps\w*|scleros\w*|disease|block")
_SITE_QUALIFIERS = _FILLERS | word_set("area valve site point position focus foco s path name")
_KINDS = {
    "source": word_set(
        """clinic clinics hospital hospitals site centre center source cohort campaign lab ward
        study klinik klinikum krankenhaus zentrum standort clínica centro hôpital clinique
        ospedale больница клиника 医院 醫院 病院"""
    ),
    "device": word_set(
        "device stethoscope littmann eko thinklabs digiscope istethoscope iphone android phone"
    ),
    "occasion": word_set(
        """visit session batch day week month year part round take run trial export upload disk
        baseline followup pre post before after besuch sitzung visita sesión lote jan feb mar apr
        jun jul aug sep oct nov dec january february march"""
    ),
    "trait": word_set(
        """male female men women adult adults child children paediatric pediatric sitting supine
        standing sit sup rest exercise inpatient outpatient raw processed filtered original"""
    ),
    "subtype": word_set(
        """systolic diastolic holosystolic pansystolic continuous ejection mild moderate severe
        early late soft loud noisy clean quiet good bad poor other others misc systolisch
        diastolisch sistólico diastólico systolique diastolique leve grave leicht schwer
        систолический диастолический 收缩期 舒张期"""
    ),
    "numbered class": word_set("class label grade type stage group level nyha category klasse"),
}
PATIENT_WORDS = word_set(
    """patient subject participant person pid mrn paciente paziente pacjent patientin proband
    sujeto sujet пациент 患者 病人 환자"""
)


def says_patient(name: str) -> bool:
    return bool(word_set(name) & (PATIENT_WORDS | {"p", "pt", "pat", "sub", "subj", "id"}))


def is_healthy(name: str) -> bool:
    return not _HEALTHY.isdisjoint(words(name))


def is_class(name: str) -> bool:
    return name.casefold() in _SHORT_CLASSES or not CLASS_WORDS.isdisjoint(words(name))


def are_classes(names: Iterable[str]) -> bool:
    """Whether a set of names reads as diagnoses: half of them do, or one of a few is healthy."""
    distinct = set(names) - {""}
    if len(distinct) <= 12 and any(map(is_healthy, distinct)):
        return True
    return 2 * sum(map(is_class, distinct)) >= max(len(distinct), 1)


def is_split(name: str) -> bool:
    """train, Test Set, fold_3 or training-a."""
    own = {word for word in words(name) if len(word) > 1 or not word.isascii()}
    return bool(own & SPLITS) and own <= SPLITS | _FILLERS | _SPLIT_QUALIFIERS


def is_filler(name: str) -> bool:
    """A name such as "audio", which says nothing of the recordings in it."""
    numbered = re.search(r"\d", name.casefold().replace("mp3", "mp"))
    return bool(words(name)) and word_set(name) <= _FILLERS and not numbered


def is_format(name: str) -> bool:
    """MAT, wfdb_format or "CSV files"."""
    rest, count = _FORMAT.subn(" ", name)
    return bool(count) and word_set(rest) <= _FORMAT_QUALIFIERS and not re.search(r"\d", rest)


def without_format(name: str) -> str:
    """normal_wav and normal_mat are one class."""
    rest = _FORMAT.sub("", name).strip("-_ .()")
    return rest if rest != name and _FORMAT.search(name) and is_class(rest) else name


def is_unlabelled(name: str) -> bool:
    return bool(_UNLABELLED.search("".join(words(name))))


def is_placeholder(value: str) -> bool:
    """What people type where they have no value."""
    return bool(_PLACEHOLDER.fullmatch(value.casefold()))


def is_placeholder_patient(patient: str) -> bool:
    return is_placeholder(patient) or patient.casefold() in _NOBODY


def site_in(name: str) -> str:
    """The auscultation site, if that is all that ``name`` says."""
    own = [word for word in words(name) if word not in _SITE_QUALIFIERS]
    return own[0] if len(own) == 1 and _SITE.fullmatch(own[0]) else ""


def site_among(name: str) -> str:
    """The one site that a file's name holds. In "aortic_stenosis", the word names no site."""
    own = [word for word in words(name) if word not in _SITE_QUALIFIERS]
    sites = {
        word
        for word, following in zip(own, [*own[1:], ""], strict=False)
        if _SITE.fullmatch(word) and not _LESION.fullmatch(following)
    }
    return sites.pop() if len(sites) == 1 else ""


def kind_of(name: str) -> str:
    """site, source, device, occasion, trait, subtype, numbered class, id, or "" if unknown."""
    own = word_set(name)
    if site_in(name):
        return "site"
    if re.fullmatch(r"(19|20)\d\d([-_.]\d\d?){1,2}|\d\d?[-_.]\d\d?[-_.](19|20)\d\d", name):
        return "occasion"
    numbered = bool(re.search(r"\d", name))
    if numbered and own & PATIENT_WORDS:
        return "id"
    # In clinicA_017 or p01_visit2, the name holds more than a clinic or a visit.
    if numbered and len(re.findall(r"[^\W\d_]+|\d+", name)) > 2 and re.search(r"\d\d", name):
        return "id"
    known = next((kind for kind, usual in _KINDS.items() if own & usual), "")
    return known or ("id" if numbered else "")
