"""The words of notices, in each language that a document can have."""

WORDS = {
    "en": {
        "issued_subject": "{document} {number} is issued",
        "issued": "{document} {number} was issued to your organisation on {date}.",
        "amended_subject": "{document} {number} replaces {original}",
        "amended": "{document} {number} was issued to your organisation on {date}. "
        "It replaces {original}, which is no longer valid. Please stop using {original}.",
        "superseded_subject": "{document} {number} is no longer valid",
        "superseded": "{document} {number} of {date} is superseded and no longer valid. "
        "Please stop using it, and ask the lab if you have questions.",
        "withdrawn_subject": "{document} {number} is withdrawn",
        "withdrawn": "{document} {number} of {date} is withdrawn and no longer valid. "
        "Please stop using it. The portal gives the reason.",
        "hidden": "{document} {number} of {date} is no longer valid, and has been removed from "
        "your portal. Please stop using it, delete any copies, and ask the lab if you have "
        "questions.",
        "earlier": "The same applies to its earlier versions: {earlier}.",
        "subject": "It concerns: {subject}",
        "since_superseded": "It has since been superseded.",
        "since_withdrawn": "It has since been withdrawn.",
        "link": "Sign in to see the document and its status:",
        "no_link": "Sign in to the lab's portal to see the document and its status.",
    },
    "zh": {
        "issued_subject": "{document} {number} 已签发",
        "issued": "贵单位的{document} {number} 已于 {date} 签发。",
        "amended_subject": "{document} {number} 替代 {original}",
        "amended": "贵单位的{document} {number} 已于 {date} 签发，替代 {original}。"
        "{original} 不再有效，请停止使用。",
        "superseded_subject": "{document} {number} 不再有效",
        "superseded": "{date} 签发的{document} {number} 已被替代，不再有效。"
        "请停止使用；如有疑问，请联系实验室。",
        "withdrawn_subject": "{document} {number} 已撤销",
        "withdrawn": "{date} 签发的{document} {number} 已撤销，不再有效。"
        "请停止使用；撤销原因见客户门户。",
        "hidden": "{date} 签发的{document} {number} 不再有效，已从贵单位的客户门户中移除。"
        "请停止使用并删除所有副本；如有疑问，请联系实验室。",
        "earlier": "其此前的版本同样不再有效：{earlier}。",
        "subject": "涉及对象：{subject}",
        "since_superseded": "该文件此后已被替代。",
        "since_withdrawn": "该文件此后已撤销。",
        "link": "请登录查看文件及其状态：",
        "no_link": "请登录实验室的客户门户查看文件及其状态。",
    },
    "ru": {
        "issued_subject": "{document} {number} выдан",
        "issued": "{document} {number} выдан вашей организации {date}.",
        "amended_subject": "{document} {number} заменяет {original}",
        "amended": "{document} {number} выдан вашей организации {date}. "
        "Он заменяет {original}, который более не действителен. Не используйте {original}.",
        "superseded_subject": "{document} {number} более не действителен",
        "superseded": "{document} {number} от {date} заменён и более не действителен. "
        "Не используйте его; с вопросами обращайтесь в лабораторию.",
        "withdrawn_subject": "{document} {number} отозван",
        "withdrawn": "{document} {number} от {date} отозван и более не действителен. "
        "Не используйте его. Причина указана на портале.",
        "hidden": "{document} {number} от {date} более не действителен и удалён с вашего портала. "
        "Не используйте его и удалите копии; с вопросами обращайтесь в лабораторию.",
        "earlier": "То же относится к его прежним версиям: {earlier}.",
        "subject": "Объект: {subject}",
        "since_superseded": "Впоследствии он был заменён.",
        "since_withdrawn": "Впоследствии он был отозван.",
        "link": "Войдите, чтобы увидеть документ и его статус:",
        "no_link": "Войдите на портал лаборатории, чтобы увидеть документ и его статус.",
    },
}
